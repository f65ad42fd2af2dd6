import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { freePort, here, interleave, median, printTable, ratios, summary } from "./measure.js";

const WHOLLY = `import { Handler } from "wholly";
  const app = new Handler(); app.get("/", () => ({ hello: "world" })); export default app;`;
const HONO = `import { Hono } from "hono";
  const app = new Hono(); app.get("/", (c) => c.json({ hello: "world" }));`;

const EVENT = {
  version: "2.0",
  rawPath: "/",
  headers: { host: "a" },
  requestContext: { http: { method: "GET" } },
};

/** How a fresh process gets the first answer of the module in `file`. Each prints its milliseconds. */
const FIRST_ANSWER = {
  // Node loads its Request and Response on first use, and a Worker has them from the start.
  fetch: `await new Response("warm").text();
    const request = new Request("http://localhost/");
    const startedAt = performance.now();
    const text = await (await (await import(file)).default.fetch(request)).text();`,
  lambda: `const startedAt = performance.now();
    const { body: text } = await (await import(file)).handler(${JSON.stringify(EVENT)}, {});`,
  server: `const { get } = await import("node:http");
    const ask = () => new Promise((done) => get("http://127.0.0.1:" + process.env.PORT, (answer) => answer.on("data", done)).on("error", () => done(ask())));
    process.argv = [process.execPath, file, "--host", "127.0.0.1"];
    const startedAt = performance.now();
    await import(file);
    const text = String(await ask());`,
};

/** Each row: the way to ask it, Wholly's file, and what makes Hono's app one for that target. */
const TARGETS = {
  cloudflare: ["fetch", "worker/index.js", "export default app;"],
  lambda: [
    "lambda",
    "index.mjs",
    'import { handle } from "hono/aws-lambda"; export const handler = handle(app);',
  ],
  node: [
    "server",
    "server.mjs",
    'import { serve } from "@hono/node-server"; serve({ fetch: app.fetch, port: process.env.PORT, hostname: "127.0.0.1" });',
  ],
};

async function bundle(contents, resolveDir, outfile, platform) {
  await build({
    stdin: { contents, resolveDir },
    outfile,
    platform,
    bundle: true,
    minify: true,
    format: "esm",
  });
  return outfile;
}

export async function run() {
  // Inside the package, so that "wholly" resolves by its name.
  const cwd = mkdtempSync(here("../typecheck-"));
  const env = { ...process.env, PORT: await freePort() };
  const rows = [];
  const compare = async (label, way, files) => {
    const program = `const file = process.argv[1]; ${FIRST_ANSWER[way]}
      console.log(JSON.parse(text).hello === "world" ? performance.now() - startedAt : "wrong");
      process.exit();`;
    const once = (name) => {
      const output = execFileSync(
        process.execPath,
        ["--input-type=module", "-e", program, files[name]],
        { env },
      );
      return Number(`${output}`.trim().split("\n").at(-1));
    };
    const times = await interleave(["wholly", "hono"], 21, once);
    const [ours, theirs] = [files.wholly, files.hono].map((file) => readFileSync(file));
    const sizes = [ours, gzipSync(ours), theirs].map(({ length }) => Math.round(length / 1000));
    rows.push([
      label,
      ...sizes,
      median(times.wholly).toFixed(1),
      summary(ratios(times.wholly, times.hono)),
    ]);
  };
  try {
    writeFileSync(join(cwd, "app.js"), WHOLLY);
    for (const [target, [way, entry, ending]] of Object.entries(TARGETS)) {
      const args = [
        here("../dist/cli/main.js"),
        "build",
        "app.js",
        "--target",
        target,
        "--out",
        target,
      ];
      execFileSync(process.execPath, args, { cwd });
      const hono = await bundle(
        HONO + ending,
        here("."),
        join(cwd, `hono-${target}.mjs`),
        way === "fetch" ? "browser" : "node",
      );
      await compare(`\`wholly build\` for ${target}`, way, {
        wholly: join(cwd, target, entry),
        hono,
      });
    }
    const wholly = await bundle(WHOLLY, cwd, join(cwd, "own.mjs"), "browser");
    await compare("Your own bundle, by esbuild", "fetch", {
      wholly,
      hono: join(cwd, "hono-cloudflare.mjs"),
    });
    printTable(
      [
        "A hello world",
        "kB at the start",
        "Gzipped",
        "Hono's kB",
        "Import and first answer, ms",
        "÷ Hono's",
      ],
      rows,
    );
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
