import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "./support/folders.ts";

const IMPORT = /(?:^(?:import|export) (type )?([^;]*?) from |import\()"([^"]+)"/gm;

/** Every import in src/: where it stands, what it leads to, and the names that it takes. */
const imports = readdirSync(join(ROOT, "src"), { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .flatMap((name) => {
    const file = `src/${name.replaceAll("\\", "/")}`;
    const code = readFileSync(join(ROOT, file), "utf8").replace(/\/\*\*.*?\*\//gs, "");
    return Array.from(code.matchAll(IMPORT), ([, isType, names = "*", path]) => ({
      file,
      target: path.startsWith(".") ? posix.join(file, "..", path).replace(/\.js$/, ".ts") : path,
      names: names.replace(/\btype | as \w+/g, "").match(/\w+|\*/g),
      isType: isType !== undefined,
    }));
  });

const internal = imports.filter(({ target }) => target.startsWith("src/"));
const described = (list) => list.map(({ file, target }) => `${file} → ${target}`);

test("imports have no cycles, types included", () => {
  let left = internal;
  expect(left.length).toBeGreaterThan(500);
  // Imports of files that import nothing are removed, until only cycles could remain.
  for (let before = 0; before !== left.length; ) {
    before = left.length;
    const files = new Set(left.map(({ file }) => file));
    left = left.filter(({ target }) => files.has(target));
  }
  expect(described(left)).toEqual([]);
});

test.each([
  ["tier", /^src\//, ["(util|i18n)/", "core/", "drivers/", "\\w+\\.ts", "extras/", "cli/"]],
  [
    "folder of the core",
    /^src\/core\//,
    [
      "core/(router|request|response|errors|locales)/",
      "core/setup/",
      "core/lifecycle/",
      "core/(health|app)/",
    ],
  ],
])("no %s imports one above it", (_, within, order) => {
  const rankOf = (file) => order.findIndex((start) => new RegExp(`^src/${start}`).test(file));
  const inside = internal.filter(({ file, target }) => within.test(file) && within.test(target));
  expect(described(inside.filter(({ file }) => rankOf(file) === -1))).toEqual([]);
  expect(described(inside.filter(({ file, target }) => rankOf(target) > rankOf(file)))).toEqual([]);
});

const PUBLIC = new Set(
  internal
    .filter(({ file }) => /^src\/(index|types)\.ts$/.test(file))
    .flatMap(({ target, names }) => names.map((name) => `${target}#${name}`)),
);

test.each([
  ...readdirSync(join(ROOT, "src/extras")).map((name) => `src/extras/${name}/`),
  "src/core/health/",
])("%s uses only public names, and utilities", (folder) => {
  const own = imports.filter(({ file }) => file.startsWith(folder));
  expect(own).not.toEqual([]);
  const hidden = own
    .filter(({ target }) => target.startsWith("src/") && !target.startsWith(folder))
    .filter(({ target }) => !/^src\/(util\/|index\.ts|types\.ts)/.test(target))
    .flatMap(({ target, names }) => names.map((name) => `${target}#${name}`));
  expect(hidden.filter((name) => !PUBLIC.has(name))).toEqual([]);
});

// So that a build can leave each out by replacing one module.
test.each([
  ["the exporter", /^src\/drivers\/export\//, "src/handler.ts"],
  ["the catalogues", /^src\/i18n\/catalogues\/(?!en\.ts)/, "src/core/locales/translator.ts"],
  ["the charsets", /^@exodus\/bytes/, "src/util/charset.ts"],
  ["the locale matcher", /^@formatjs\/intl-localematcher/, "src/core/locales/matcher.ts"],
  ["the password scan", /\/passwords\.ts$/, "src/core/lifecycle/form.ts"],
])("the core reaches %s in one place", (_, part, place) => {
  const importers = imports
    .filter(({ file }) => /^src\/(core\/|util\/|drivers\/(fetch|node)\/|\w+\.ts)/.test(file))
    .filter(({ target, isType }) => part.test(target) && !isType);
  expect([...new Set(importers.map(({ file }) => file))]).toEqual([place]);
});

test("the main entry loads no Node module, no other driver and no extra", () => {
  const loaded = new Set(["src/index.ts"]);
  for (const each of loaded)
    for (const { file, target, isType } of imports)
      if (file === each && !isType) loaded.add(target);
  expect(loaded).toContain("src/core/lifecycle/lifecycle.ts");
  const foreign = /^node:|^src\/(drivers\/(node|websocket)|extras|cli)\//;
  expect([...loaded].filter((path) => foreign.test(path))).toEqual([]);
});

test("a JSON GET on Node runs in 25 files or fewer", async () => {
  // Inside the project, where the dependencies are found.
  const outdir = mkdtempSync(join(ROOT, "node_modules/.files-"));
  onTestFinished(() => rmSync(outdir, { recursive: true }));
  writeFileSync(join(outdir, "package.json"), '{ "type": "module" }');
  await build({ entryPoints: ["src/**/*.ts"], absWorkingDir: ROOT, format: "esm", outdir });
  const program = join(ROOT, "test/fixtures/files-of-a-request.js");
  const files = JSON.parse(execFileSync(process.execPath, [program, outdir], { encoding: "utf8" }));
  expect(files).toContain("core/lifecycle/dispatch.js");
  expect(files.length, files.join(" ")).toBeLessThanOrEqual(25);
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
    "anyOf apiKeyAuth basicAuth bearerAuth cache compress cors csrf etag idempotency ifMatch jwtAuth memoryStore postgresStore rateLimit redisStore secureHeaders session transaction",
  ],
  ["wholly/observe", "accessLog logFields"],
  ["wholly/observe/prometheus", "prometheus"],
  ["wholly/observe/otel", "tracing"],
  ["wholly/observe/context", "currentRequest requestContext"],
  ["wholly/openapi", "apiReference openapi"],
  ["wholly/client", "ClientError createClient defineError defineRoute"],
  ["wholly/mcp", "mcp"],
  ["wholly/messages", "loadMessages"],
  ["wholly/websocket", "bunWebSocket websocket"],
  ["wholly/zod", "zodIssues"],
  ["wholly/xml", "xmlDecoder xmlEncoder"],
])("%s exports %s", async (entry, names) => {
  expect(Object.keys(await import(entry)).sort()).toEqual(names.split(" "));
});
