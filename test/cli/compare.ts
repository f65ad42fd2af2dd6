import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { ROOT } from "../support/folders.ts";
import { node, project, wholly } from "../support/processes.ts";

const APP =
  'import { Handler } from "wholly"; import "./src/main.js"; export default new Handler();';

/** A project whose app runs `src/main`. `packages` are paths in this checkout, and are linked. */
export function programOf(files, type, packages = []) {
  const cwd = project({ "app.ts": APP, ...files }, type);
  for (const path of packages) {
    const link = join(cwd, path.slice(path.indexOf("node_modules")));
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, path), link, "junction");
  }
  return cwd;
}

/** What the program prints when the command loads it. */
export async function loaded(cwd) {
  const { code, stdout, stderr } = await wholly(["routes", "app.ts"], { cwd }).exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout.split("METHOD")[0];
}

/** Expects the same output from the command as from tsc and Node, and gives it. */
export async function compare(files, options, type = "module", packages = []) {
  const common = { module: "nodenext", types: ["node"], skipLibCheck: true };
  const compilerOptions = { ...common, rootDir: "src", outDir: "out", ...options };
  const tsconfig = JSON.stringify({ compilerOptions, include: ["src"] });
  const linked = ["node_modules/@types/node", ...packages];
  const cwd = programOf({ "tsconfig.json": tsconfig, ...files }, type, linked);
  const tsc = node([join(ROOT, "node_modules/typescript/bin/tsc")], { cwd });
  expect(await tsc.exited).toMatchObject({ code: 0, stdout: "" });
  const { code, stdout, stderr } = await node(["out/main.js"], { cwd }).exited;
  expect([code, stdout], stderr).toEqual([0, expect.stringMatching(/./)]);
  expect(await loaded(cwd)).toBe(stdout);
  return stdout;
}
