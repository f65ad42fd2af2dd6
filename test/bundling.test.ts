import { build } from "esbuild";
import { expect, test } from "vitest";

test.each(["html", "sse"])("a bundle of %s alone takes no lazy import along", async (name) => {
  const { metafile } = await build({
    stdin: { contents: `export { ${name} } from "wholly";`, resolveDir: process.cwd() },
    bundle: true,
    minify: true,
    format: "esm",
    metafile: true,
    write: false,
  });
  expect(Object.values(metafile.outputs)[0].bytes).toBeLessThan(30_000);
});
