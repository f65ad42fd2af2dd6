import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { consumerProject } from "../support/consumer.ts";
import { ROOT } from "../support/folders.ts";
import { node } from "../support/processes.ts";

const compilerOptions = {
  module: "nodenext",
  strict: true,
  declaration: true,
  types: ["node"],
  outDir: "out",
};

// Only an installed package hides the types that it does not export: TS2742, or TS2883 in version 7.
test.each([
  [7, "node_modules"],
  [5, "test/toolchain/node_modules"],
])("TypeScript %i can name every type that a library infers", async (major, modules) => {
  const cwd = consumerProject(
    {
      "library.ts": readFileSync(join(ROOT, "test/types/declarations/library.ts")),
      "tsconfig.json": JSON.stringify({ compilerOptions, files: ["library.ts"] }),
    },
    { peers: ["zod"] },
  );
  const tsc = (...args) =>
    node([join(ROOT, modules, "typescript/bin/tsc"), ...args], { cwd }).exited;
  expect((await tsc("--version")).stdout).toContain(`Version ${major}.`);
  expect(await tsc()).toMatchObject({ stdout: "", code: 0 });

  const declarations = readFileSync(join(cwd, "out/library.d.ts"), "utf8");
  expect(declarations).toContain('import("wholly").');
  expect(declarations).not.toMatch(/node_modules|wholly\/dist/);
});
