// Builds dist: declarations by tsc, and code by esbuild, unminified and with dependencies left
// outside. Node loads a few chunks several times as fast as the source's many small modules.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { build, transform } from "esbuild";

const { exports, bin } = JSON.parse(readFileSync("package.json", "utf8"));
const sourceOf = (path) => path.replace(/^(\.\/)?dist/, "src").replace(/\.(d\.ts|js)$/, ".ts");
// Declarations mirror src/, while each entry's code lies where its subpath says.
const entries = [...Object.values(exports), { types: bin.wholly, default: bin.wholly }];

const ONLY_FOR_THE_COMMAND =
  /modules[\\/]cli[\\/](dev[\\/]|loader[\\/]|preview[\\/]|main\.|build[\\/](?!server\.))/;

async function exportsOf(path) {
  const { code } = await transform(readFileSync(path, "utf8"), { loader: "ts" });
  return Object.entries(await import(`data:text/javascript,${encodeURIComponent(code)}`));
}

/** Writes each translation as a list in the order of the English keys, which a bundle then holds only once. */
const shareKeys = {
  name: "share-keys",
  async setup({ onLoad }) {
    const { en } = Object.fromEntries(await exportsOf("src/i18n/catalogues/en.ts"));
    onLoad({ filter: /i18n[\\/]catalogues[\\/][\w-]+\.ts$/ }, async ({ path }) => {
      if (/[\\/](en|index)\.ts$/.test(path)) return undefined;
      const lines = (await exportsOf(path)).map(([name, catalogue]) => {
        const texts = JSON.stringify(Object.keys(en).map((key) => catalogue[key]));
        return `export const ${name} = /* @__PURE__ */ ((texts) =>
          Object.fromEntries(Object.keys(en).map((key, at) => [key, texts[at]])))(${texts});`;
      });
      return { contents: `import { en } from "./en.js";\n${lines.join("\n")}` };
    });
  },
};

const MATCHER = "@formatjs/intl-localematcher";

/**
 * The matcher reads the runtime's locale data as it loads, which an app with one locale never needs. Only Node's own
 * loader has the condition `module-sync`, and gets a module that waits for the first call. Bundlers get the matcher itself.
 */
const lateMatcher = {
  name: "late-matcher",
  setup: ({ onResolve }) =>
    onResolve({ filter: new RegExp(`^${MATCHER}$`) }, () => ({ path: "#matcher", external: true })),
};
const LATE_MATCHER = `import { createRequire } from "node:module";
const require = createRequire(import.meta.url);
let matcher;
export const match = (...values) => (matcher ??= require("${MATCHER}")).match(...values);
`;

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
const { outputFiles } = await build({
  entryPoints: entries
    .filter((entry) => entry.types)
    .map((entry) => ({
      in: sourceOf(entry.types),
      out: entry.default.replace(/\.js$/, "").split("dist/")[1],
    })),
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "neutral",
  target: "es2023",
  charset: "utf8",
  write: false,
  plugins: [shareKeys, lateMatcher],
});

// The same code file by file, for `wholly build`.
const modules = await build({
  entryPoints: ["src/**/*.ts"],
  outdir: "dist/modules",
  format: "esm",
  target: "es2023",
  charset: "utf8",
  write: false,
});
outputFiles.push(...modules.outputFiles.filter(({ path }) => !ONLY_FOR_THE_COMMAND.test(path)));

outputFiles.push({ path: resolve("dist/late-matcher.js"), text: LATE_MATCHER });

for (const { path, text } of outputFiles) {
  // No chunk has side effects, and bundlers warn of an import that is there for those alone.
  const code = text.replace(/^import "\.[^"]*";\n/gm, "");
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, code, { mode: code.startsWith("#!") ? 0o755 : 0o644 });
}

// Old files go last, so that a running example never finds dist empty.
const current = new Set(outputFiles.map(({ path }) => path));
for (const name of readdirSync("dist", { recursive: true })) {
  const path = `dist/${name}`;
  const isOld = path.endsWith(".d.ts")
    ? !existsSync(sourceOf(path))
    : path.endsWith(".js") && !current.has(resolve(path));
  if (isOld) rmSync(path);
}
