import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ROOT } from "./support/folders.ts";

const ENTRIES = ["src/**/*.ts"];
const PARTS = /^src\/(routing|request|response|errors|i18n)\//;

/** What each source file imports at run time. */
async function importsFrom(entryPoints) {
  const options = {
    bundle: true,
    packages: "external",
    format: "esm",
    write: false,
    metafile: true,
    outdir: "unused",
  };
  const { metafile } = await build({ ...options, entryPoints, absWorkingDir: ROOT });
  return new Map(
    Object.entries(metafile.inputs).map(([file, { imports }]) => [
      file,
      imports.map(({ path }) => path),
    ]),
  );
}

/** What each source file imports from the others, types included. */
function allImports() {
  const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((name) =>
    name.endsWith(".ts"),
  );
  return new Map(
    files.map((name) => {
      const file = `src/${name.replaceAll("\\", "/")}`;
      const found = readFileSync(join(ROOT, file), "utf8").matchAll(
        /(?:from |import\()"(\.[^"]*)\.js"/g,
      );
      return [file, Array.from(found, ([, path]) => `${posix.join(file, "..", path)}.ts`)];
    }),
  );
}

/** The imports of some files that lead anywhere but to the allowed ones. */
function strays(files, allowed) {
  const chosen = [...allImports()].filter(([file]) => files.test(file));
  expect(chosen.length).toBeGreaterThan(5);
  return chosen.flatMap(([file, imports]) =>
    imports
      .filter((path) => !files.test(path) && !allowed.some((each) => each.test(path)))
      .map((path) => `${file} → ${path}`),
  );
}

test("imports have no cycles", () => {
  const graph = allImports();
  expect(graph.size).toBeGreaterThan(100);
  // Files that import nothing that is left are removed, until only cycles could remain.
  for (let before = 0; before !== graph.size; ) {
    before = graph.size;
    for (const [file, imports] of graph)
      if (!imports.some((path) => graph.has(path))) graph.delete(file);
  }
  expect([...graph.keys()]).toEqual([]);
});

test("the parts import nothing above them, and the lifecycle only the parts", async () => {
  const upward = [...(await importsFrom(ENTRIES))].flatMap(([file, imports]) => {
    const isLifecycle = file.startsWith("src/lifecycle/");
    const mayImport = (path) =>
      !path.startsWith("src/") ||
      PARTS.test(path) ||
      (isLifecycle && path.startsWith("src/lifecycle/"));
    return PARTS.test(file) || isLifecycle
      ? imports.filter((path) => !mayImport(path)).map((path) => `${file} → ${path}`)
      : [];
  });
  expect(upward).toEqual([]);
});

test("types point the same way: lifecycle, set-up, parts", () => {
  expect(strays(PARTS, [])).toEqual([]);
  expect(strays(/^src\/setup\//, [PARTS])).toEqual([]);
  expect(strays(/^src\/lifecycle\//, [PARTS, /^src\/setup\//])).toEqual([]);
});

test("the ready-made middleware uses only public exports", () => {
  expect(strays(/^src\/middleware\//, [/^src\/index\.ts$/])).toEqual([]);
});

test("the core loads no Node module and no extra", async () => {
  const loaded = [...(await importsFrom(["src/index.ts"])).values()].flat();
  expect(
    loaded.filter((path) =>
      /^node:|^src\/(node|cli|middleware|observe|openapi|client|xml|messages|zod|websocket)\//.test(
        path,
      ),
    ),
  ).toEqual([]);
});

// Whatever is added here has to be kept for good.
test.each([
  [
    "wholly",
    "BufferPool Handler HttpError TreeRouter buffered defineError defineRoute formDecoder html jsonDecoder jsonEncoder jsonForScript multipartDecoder raw sse textDecoder",
  ],
  ["wholly/node", "files fromNode serve toNodeListener"],
  ["wholly/export", "ExportError FileSystemExporter"],
  [
    "wholly/middleware",
    "basicAuth bearerAuth compress cors csrf etag idempotency ifMatch jwtAuth memoryStore rateLimit redisStore secureHeaders session",
  ],
  ["wholly/observe", "accessLog logFields"],
  ["wholly/observe/prometheus", "prometheus"],
  ["wholly/observe/otel", "tracing"],
  ["wholly/observe/context", "currentRequest requestContext"],
  ["wholly/openapi", "apiReference openapi"],
  ["wholly/client", "ClientError createClient defineError defineRoute"],
  ["wholly/messages", "loadMessages"],
  ["wholly/websocket", "bunWebSocket websocket"],
  ["wholly/zod", "zodIssues"],
  ["wholly/xml", "xmlDecoder xmlEncoder"],
])("%s exports %s", async (entry, names) => {
  expect(Object.keys(await import(entry)).sort()).toEqual(names.split(" "));
});
