import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { here, interleave, median, printTable, ratios, summary } from "./measure.js";

const APPS = {
  wholly: `import { Handler } from "../dist/index.js";
    const app = new Handler(); app.get("/", () => ({ hello: "world" })); export default app;`,
  hono: `import { Hono } from "hono";
    const app = new Hono(); app.get("/", (c) => c.json({ hello: "world" })); export default app;`,
};

// Node loads its Request and Response on first use, and any other runtime has them from the start.
const TIMER = `await new Response("warm").text();
  const request = new Request("http://localhost/");
  const startedAt = performance.now();
  const { default: app } = await import(process.argv[1]);
  const { hello } = await (await app.fetch(request)).json();
  console.log(hello === "world" ? performance.now() - startedAt : "wrong");`;

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), "wholly-bench-"));
  const bundles = { wholly: ["wholly", false], split: ["wholly", true], hono: ["hono", false] };
  const sizes = {};
  try {
    for (const [name, [app, splitting]] of Object.entries(bundles)) {
      const { metafile } = await build({
        stdin: { contents: APPS[app], resolveDir: here(".") },
        outdir: join(folder, name),
        outExtension: { ".js": ".mjs" },
        absWorkingDir: folder,
        bundle: true,
        minify: true,
        format: "esm",
        metafile: true,
        splitting,
      });
      const loaded = new Set([`${name}/stdin.mjs`]);
      for (const file of loaded)
        for (const { path, kind } of metafile.outputs[file].imports)
          if (kind === "import-statement") loaded.add(path);
      const bytes = Buffer.concat(Array.from(loaded, (file) => readFileSync(join(folder, file))));
      sizes[name] = [bytes.length, gzipSync(bytes).length].map((size) => Math.round(size / 1000));
    }
    const once = (name) =>
      Number(
        execFileSync(process.execPath, [
          "--input-type=module",
          "-e",
          TIMER,
          join(folder, name, "stdin.mjs"),
        ]),
      );
    const times = await interleave(Object.keys(bundles), 21, once);
    const labels = {
      wholly: "Wholly, one file",
      split: "Wholly, split: what loads at the start",
      hono: "Hono",
    };
    printTable(
      ["A bundled hello world", "kB", "Gzipped", "Import and first answer, ms", "÷ Hono's"],
      Object.entries(labels).map(([name, label]) => [
        label,
        ...sizes[name],
        median(times[name]).toFixed(1),
        summary(ratios(times[name], times.hono)),
      ]),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
