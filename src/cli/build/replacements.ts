import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { BUILT_IN } from "../../i18n/catalogues/index.js";
import { checkedTag, languageOf, widerTags } from "../../util/language-tags.js";
import { Failure, packageRoot } from "../command.js";
import { packageFolder } from "./packages.js";
import type { Scan } from "./scan.js";
import type { Sources } from "./sources.js";
import { LAYOUTS } from "./targets.js";

/** The package file by file, so that a bundle takes only what it uses, and any module can be replaced. */
export const MODULES: string = join(packageRoot(), "dist/modules");

/** The import of one of those, as code. */
export function moduleAt(path: string): string {
  return JSON.stringify(join(MODULES, path));
}

/** A module of the output that is loaded on demand, and is bundled on its own. */
export interface LazyModule {
  readonly name: string;
  /** How the package imports it. */
  readonly specifier: string;
  readonly source: string;
}

const LAZY: readonly LazyModule[] = [
  {
    name: "charsets.mjs",
    specifier: "@exodus/bytes/encoding.js",
    source: 'export { TextDecoder } from "@exodus/bytes/encoding.js";',
  },
  {
    name: "passwords.mjs",
    specifier: "../response/passwords.js",
    source: 'export * from "./core/response/passwords.js";',
  },
];

const PARSER = "@formatjs/icu-messageformat-parser";

/** The built-in messages have only text and `{name}`, which are the parser's types 0 and 1. */
const PLAIN_PARSER = String.raw`export * from "${PARSER}";
  export const parse = (text) =>
    text.split(/\{(\w+)\}/).map((value, at) => ({ type: at % 2, value })).filter(({ value }) => value);`;

/** What we take from the packages that only some requests need. `require` can load those in the midst of a call. */
const ON_FIRST_CALL: Readonly<Record<string, readonly string[]>> = {
  "content-disposition": ["create", "parse"],
  cookie: ["parseCookie", "stringifySetCookie"],
  "intl-messageformat": ["IntlMessageFormat"],
  "ipaddr.js": ["default"],
  [PARSER]: ["parse"],
};

const SWAGGER_UI = ["swagger-ui.css", "swagger-ui-bundle.js"];

/** What a build puts in place of the package's modules, to leave out what the app cannot use. */
export class Replacements {
  /** Code by the module's path in `MODULES`. */
  readonly modules: Map<string, string> = new Map();
  readonly lazy: LazyModule[] = [...LAZY];
  /** The same by the name of one of its dependencies. */
  readonly packages: Map<string, string> = new Map();
  readonly #sources: Sources;
  readonly #locales: readonly string[] | undefined;

  /** Without `locales`, all languages stay. */
  constructor(sources: Sources, scan: Scan, locales: readonly string[] | undefined) {
    const { modules } = this;
    const { target } = sources;
    this.#sources = sources;
    this.#locales = locales;
    modules.set(
      "drivers/export/export-site.js",
      'export function exportSite() { throw new Error("A built app has no exporter. Run wholly export on its source."); }',
    );
    // The flags of a built server do not include it.
    modules.set("drivers/node/http2-connections.js", "export function manageHttp2() {}");
    if (locales) modules.set("i18n/catalogues/index.js", cataloguesFor(locales));
    if (target === "cloudflare") this.#trimWorker(scan);
    else this.#deferPackages();
    if (locales?.length === 1) {
      modules.set(
        "core/locales/matcher.js",
        `import { languageOf } from ${moduleAt("util/language-tags.js")};
        export const bestFit = (tag, all) => all.find((each) => languageOf(each) === languageOf(tag));`,
      );
    }
    if (target === "lambda") {
      modules.set(
        "drivers/websocket/index.js",
        `import { cannotStayOpen } from ${moduleAt("drivers/lambda/handler.js")};
        export const bunWebSocket = {};
        export function websocket() { throw cannotStayOpen("WebSockets"); }`,
      );
    }
    const peers = [
      ...(target === "node" && scan.mentions("websocket") ? ["ws"] : []),
      ...(scan.mentions("loadMessages") ? ["yaml", "gettext-parser"] : []),
      ...(scan.mentions("wholly/mcp") ? ["@modelcontextprotocol/server"] : []),
    ].filter((name) => packageFolder(name, MODULES));
    modules.set(
      "util/peer.js",
      `const peers = { ${peers.map((name) => `"${name}": () => import("${name}").then((all) => ({ ...all.default, ...all }))`)} };
      export const importPeer = async (name) => peers[name]();`,
    );
    if (scan.mentions("apiReference")) this.#addSwaggerUi();
  }

  /** The import of a lazy module from the function. */
  pathOf({ name }: LazyModule): string {
    return `./${LAYOUTS[this.#sources.target].modules}${name}`;
  }

  /** One of the package's modules, as it goes into the function. */
  codeOf(file: string): string {
    const path = relative(MODULES, file).replaceAll("\\", "/");
    const linked: string[] = [];
    const code = (this.modules.get(path) ?? readFileSync(file, "utf8"))
      // A bundler wraps whatever such an import leads to, and can then drop none of it.
      .replace(/\bimport\("([^"]+)"\)/g, (call, specifier: string) => {
        const lazy = this.lazy.find((each) => each.specifier === specifier);
        if (lazy) return `import("${this.pathOf(lazy)}")`;
        if (!specifier.startsWith(".") && !(specifier in ON_FIRST_CALL)) return call;
        return `Promise.resolve(linked${linked.push(specifier)})`;
      })
      // The first answer does not wait for these.
      .replace("await loadLazyImports();", "setTimeout(loadLazyImports, 1000).unref();");
    return (
      code + linked.map((each, at) => `\nimport * as linked${at + 1} from "${each}";`).join("")
    );
  }

  /** zod's list of its locales, with only those that the app has or names. */
  zodLocales(code: string): string {
    const locales = this.#locales;
    const users = [...this.#sources.texts].flatMap(([file, text]) =>
      !/[\\/]node_modules[\\/]zod[\\/]/.test(file) && /["']zod\b/.test(text) ? text : [],
    );
    const takesAny =
      /\.locales\b(?!\.\w)|\blocales\b[^;]*?from ["']zod|["']zod[^"']*\/locales(\/index\.\w+)?["']/;
    if (locales === undefined || users.some((text) => takesAny.test(text))) return code;
    const named = users.flatMap((text) => text.match(/(?<=\.locales\.)[a-z]+/g) ?? []);
    const kept = new Set(["en", ...named, ...locales].map(languageOf));
    return code.replace(/^export \{ default as ([a-z]+).*\n/gm, (line, name) =>
      kept.has(languageOf(name)) ? line : "",
    );
  }

  #deferPackages(): void {
    const all = Object.entries(ON_FIRST_CALL);
    const source = all.map(
      ([name, names], at) =>
        `export { ${names.map((each) => `${each} as ${each}${at}`)} } from "${name}";`,
    );
    const module = { name: "packages.cjs", specifier: "", source: source.join("\n") };
    this.lazy.push(module);
    this.packages.set(
      "deferred",
      `import { lazyImport } from "./util/lazy-import.js";
      let loaded;
      export const load = () => (loaded ??= require("${this.pathOf(module)}"));
      lazyImport(async () => load());`,
    );
    for (const [at, [name, names]] of all.entries()) {
      const exports = names.map((each) => {
        const real = `load().${each}${at}`;
        if (each === "default")
          return `export default /* @__PURE__ */ new Proxy({}, { get: (_, key) => ${real}[key] });`;
        return `export function ${each}(...values) { return ${/^[A-Z]/.test(each) ? `new (${real})` : real}(...values); }`;
      });
      // The parser's constants are needed at once.
      if (name === PARSER) exports.push(`export * from "${name}";`);
      this.packages.set(name, `import { load } from "wholly:deferred";\n${exports.join("\n")}`);
    }
  }

  /** A Worker has no `require`, so it can do without a package only if the app never needs it. */
  #trimWorker(scan: Scan): void {
    const lacks = (option: string): boolean =>
      scan.optionOfApps(option)?.every((each) => each === undefined) === true;
    const addsMessages = ["addMessages", "IntlMessageFormat"].some((name) => scan.mentions(name));
    if (lacks("messages") && !addsMessages) this.packages.set(PARSER, PLAIN_PARSER);
    if (!lacks("trustProxy")) return;
    // Cloudflare gives the address in its standard spelling.
    this.modules.set(
      "core/request/origin.js",
      `export const compileTrust = () => () => false;
      export const originOf = ({ address, scheme, authority }) => ({ ip: address, scheme, authority });`,
    );
  }

  #addSwaggerUi(): void {
    let folder: string;
    try {
      folder = dirname(
        createRequire(join(MODULES, "index.js")).resolve("swagger-ui-dist/package.json"),
      );
    } catch {
      throw new Failure("apiReference needs Swagger UI's files. Run: npm install swagger-ui-dist");
    }
    const imports = SWAGGER_UI.map((file) => {
      const source = `export { default } from ${JSON.stringify(`${join(folder, file)}`)} with { type: "text" };`;
      const module = { name: `${file}.mjs`, specifier: file, source };
      this.lazy.push(module);
      return `"${file}": () => import("${file}")`;
    });
    this.modules.set(
      "extras/openapi/swagger-ui.js",
      `export const asset = (name) => async () => (await { ${imports} }[name]()).default;`,
    );
  }
}

function cataloguesFor(locales: readonly string[]): string {
  const tags = new Set(locales.map(checkedTag).flatMap(widerTags));
  const others = Object.entries(BUILT_IN).filter(([tag]) => tag !== "en" && tags.has(tag));
  return `import { ENGLISH } from "./en.js";
    export const BUILT_IN = { en: ENGLISH, ...${JSON.stringify(Object.fromEntries(others))} };`;
}
