import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readFolder } from "../support/folders.ts";
import { node, project } from "../support/processes.ts";

// The process kills itself before its Nth change to the disk, so every moment is tried.
const SCRIPT = `
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { Handler, html } from "wholly";
import { FileSystemExporter } from "wholly/export";
const [version, killAt] = process.argv.slice(2);
let changes = 0;
for (const name of ["writeFileSync", "renameSync", "rmSync", "rmdirSync", "mkdirSync"]) {
  const real = fs[name];
  fs[name] = (...values) => {
    if (++changes === Number(killAt)) process.kill(process.pid, "SIGKILL");
    return real(...values);
  };
}
syncBuiltinESMExports();
const app = new Handler();
const list = [{ name: "kept" }, { name: "only-" + version }];
app.get("/:name", { name: "page", export: list }, () => html\`<p>\${version}</p>\`);
await app.export(new FileSystemExporter("out"));
`;

test("after a kill at any moment every file is whole, and the next run completes", {
  timeout: 120_000,
}, async () => {
  const cwd = project({ "export.js": SCRIPT, "out/CNAME": "mine" });
  const out = join(cwd, "out");
  const run = (...args) => node(["export.js", ...args], { cwd }).exited;
  await run("a");
  cpSync(out, join(cwd, "first"), { recursive: true });
  let kills = 0;
  while ((await run("b", String(kills + 1))).signal === "SIGKILL") {
    kills++;
    const pages = Object.entries(readFolder(out)).filter(([path]) => path.endsWith("index.html"));
    for (const [, content] of pages) expect(content).toMatch(/^<p>[ab]<\/p>$/);
    expect(await run("c")).toMatchObject({ code: 0, stderr: "" });
    expect(Object.keys(readFolder(out))).toEqual([
      ".wholly-manifest.json",
      "404.html",
      "CNAME",
      "kept/index.html",
      "only-c/index.html",
    ]);
    expect(readdirSync(out)).toHaveLength(5);
    rmSync(out, { recursive: true });
    cpSync(join(cwd, "first"), out, { recursive: true });
  }
  expect(kills).toBeGreaterThan(10);
});
