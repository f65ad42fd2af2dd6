import { build } from "esbuild";
import { expect, test } from "vitest";

const HELLO = `import { Handler } from "wholly";
  const app = new Handler();
  app.get("/", () => ({ hello: "world" }));
  export default app;`;

/** The minified bytes that load at the start. Without `splitting`, that is all of them. */
async function bytesOf(contents, splitting = false) {
  const { metafile } = await build({
    stdin: { contents, resolveDir: process.cwd() },
    outdir: "unused",
    bundle: true,
    minify: true,
    format: "esm",
    metafile: true,
    write: false,
    splitting,
  });
  const loaded = new Set(["unused/stdin.js"]);
  for (const file of loaded)
    for (const { path, kind } of metafile.outputs[file].imports)
      if (kind === "import-statement") loaded.add(path);
  return [...loaded].reduce((sum, file) => sum + metafile.outputs[file].bytes, 0);
}

test.each(["html", "sse"])("a bundle of %s alone takes no lazy import along", async (name) => {
  expect(await bytesOf(`export { ${name} } from "wholly";`)).toBeLessThan(30_000);
});

test.each([
  ["a hello world in one file", 780_000, HELLO, false],
  ["what a split hello world loads at the start", 440_000, HELLO, true],
  ["createClient", 10_000, 'export { createClient } from "wholly/client";', false],
  ["all of wholly/client", 16_000, 'export * from "wholly/client";', false],
])("%s stays below %i bytes", async (_, limit, contents, splitting) => {
  expect(await bytesOf(contents, splitting)).toBeLessThan(limit);
});
