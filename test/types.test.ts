import { expect, test } from "vitest";
import { ROOT, readFolder } from "./support/folders.ts";
import { node } from "./support/processes.ts";

test("the type tests in test/types hold", async () => {
  const result = await node(["node_modules/typescript/bin/tsc", "-p", "test/types"]).exited;
  expect(result).toMatchObject({ stdout: "", code: 0 });
});

test("so do those of an app that lists its route names", async () => {
  const result = await node(["node_modules/typescript/bin/tsc", "-p", "test/types/names"]).exited;
  expect(result).toMatchObject({ stdout: "", code: 0 });
});

test("no public type is any, or leaks undici's", () => {
  const declarations = Object.entries(readFolder(`${ROOT}/dist`)).filter(([path]) =>
    path.endsWith(".d.ts"),
  );
  const leaks = declarations.filter(([, source]) =>
    /\bany\b|undici/.test(source.replace(/\/\*.*?\*\//gs, "")),
  );
  expect(declarations.length).toBeGreaterThan(0);
  expect(leaks.map(([path]) => path)).toEqual([]);
});
