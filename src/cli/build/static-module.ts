import { Group } from "../../core/app/group.js";
import type { Route } from "../../core/router/route.js";
import { isExportable } from "../../core/router/table.js";
import { hasCore } from "../../core/setup/core.js";
import type { Registration } from "../../core/setup/endpoint.js";
import type { Declared, StaticFolder } from "../../drivers/built/static-pages.js";
import { NOTES, notesOf } from "../../util/catalogue-notes.js";
import { describeRoute } from "../../util/describe-route.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { Failure } from "../command.js";
import { inProject } from "./sources.js";

type Run = Registration["run"];
type Plugin = (group: Group) => unknown;

/** One registration of the plugin. */
interface Recording {
  readonly declared: Declared[];
  result?: unknown;
}

const METHODS = ["get", "post", "put", "patch", "delete", "head", "options", "all"];
/** The options that decide where a route is. */
const PLACING = ["name", "locales", "paths"];

/** A `*.static.ts` module: its data, and a record of what its plugin adds. */
export class StaticModule {
  readonly name: string;
  readonly hasPlugin: boolean;
  readonly faults: string[] = [];
  /** The functions of its routes, by which they are known in a mounting app too. */
  readonly runs: Set<unknown> = new Set();
  /** The URLs for which one of them has run. */
  readonly answered: Set<string> = new Set();
  readonly #data: [name: string, json: string, code: string][];
  readonly #recordings: Recording[] = [];
  readonly #routes = new Map<Declared, Route>();

  /** Puts a recording plugin in place of the module's, before the app imports it. */
  constructor(file: string, exports: Record<string, unknown>) {
    this.name = inProject(file);
    const names = Object.keys(exports);
    this.hasPlugin = names.includes("default");
    this.#data = names
      .filter((name) => name !== "default")
      .map((name) => {
        const code = this.#dataOf(exports[name], name);
        return [name, JSON.stringify(exports[name]), code];
      });
    if (!this.hasPlugin) return;
    const plugin = exports.default as Plugin;
    if (typeof plugin !== "function")
      throw new Failure(
        `The default export of ${this.name} must be a plugin: a function of a group.`,
      );
    exports.default = (group: Group, ...more: unknown[]) => this.#record(plugin, group, more);
  }

  get isRegistered(): boolean {
    return this.#recordings.length > 0;
  }

  /** The module as the scan sees it. */
  get outline(): string {
    const data = this.#exports((json) => `JSON.parse(${JSON.stringify(json)})`);
    return `${data}${this.hasPlugin ? "export default () => {};" : "export {};"}`;
  }

  /** The module as it is in the function. `runtime` is the path of `staticPlugin`. */
  code(runtime: string): string {
    const data = this.#exports((_, code) => code);
    if (!this.hasPlugin) return `${data}export {};`;
    const calls = this.#recordings.map(({ declared }) => this.#withFolders(declared));
    const results = this.#recordings.map(
      ({ declared, result }) => `(routes) => ${resultOf(result, this.#routesOf(declared))}`,
    );
    return `import { staticPlugin } from ${JSON.stringify(runtime)};
${data}export default staticPlugin(${JSON.stringify(calls)}, [${results}]);`;
  }

  #exports(codeOf: (json: string, code: string) => string): string {
    const lines = this.#data.map(
      ([name, json, code], at) =>
        `const data${at} = /* @__PURE__ */ ${codeOf(json, code)};\nexport { data${at} as ${JSON.stringify(name)} };\n`,
    );
    return lines.join("");
  }

  /** Code that gives a value again. */
  #dataOf(value: unknown, place: string, above: readonly unknown[] = []): string {
    if (value === undefined) return "undefined";
    if (value === null || /^(string|boolean)$/.test(typeof value) || Number.isFinite(value))
      return JSON.stringify(value);
    const prototype = typeof value === "object" && Object.getPrototypeOf(value);
    if (above.includes(value) || ![Object.prototype, Array.prototype, null].includes(prototype)) {
      const kind = above.includes(value)
        ? "a circular reference"
        : typeof value === "number"
          ? value
          : `a ${Object(value).constructor?.name}`;
      throw new Failure(
        `${this.name} exports ${place}, which is ${kind}. A static module's named exports must be JSON data, or what loadMessages gives. Move it to another module.`,
      );
    }
    const inner = (each: unknown, step: string): string =>
      this.#dataOf(each, place + step, [...above, value]);
    if (Array.isArray(value)) return `[${Array.from(value, (each, at) => inner(each, `[${at}]`))}]`;
    const members = Object.entries(value).map(
      ([key, each]) => `[${JSON.stringify(key)}]: ${inner(each, `.${key}`)}`,
    );
    const object = `{ ${prototype === null ? "__proto__: null, " : ""}${members} }`;
    const notes = notesOf(value);
    if (notes === undefined) return object;
    return `Object.defineProperty(${object}, Symbol.for(${JSON.stringify(NOTES.description)}), { value: ${JSON.stringify(notes)} })`;
  }

  #record(plugin: Plugin, group: Group, more: unknown[]): unknown {
    if (!(group instanceof Group) || hasCore(group)) {
      throw new Failure(
        `The default export of ${this.name} must be given to register(), as in app.register(pages).`,
      );
    }
    const recording: Recording = { declared: [] };
    this.#recordings.push(recording);
    recording.result = Reflect.apply(plugin, undefined, [
      this.#recorder(group, recording.declared),
      ...more,
    ]);
    if (recording.result instanceof Promise)
      recording.result.then(
        (result) => Object.assign(recording, { result }),
        () => {},
      );
    return recording.result;
  }

  /** A group that notes what is added to it, and refuses what only a running server could keep. */
  #recorder(group: Group, declared: Declared[]): Group {
    const add = (definition: Registration["definition"], run: Run): Route => {
      const { answered } = this;
      const noting: Run = (c) => {
        answered.add(c.originalUrl);
        return run(c);
      };
      const route: Route = group.add(
        definition as never,
        (typeof run === "function" ? Object.assign(noting, run) : run) as never,
      );
      if (`${route.methods}` !== "GET" || !isExportable(route) || route.host !== undefined) {
        const fault =
          `${route.methods}` !== "GET"
            ? "is no GET route"
            : route.name === undefined
              ? "has no name"
              : route.host
                ? "has a host"
                : "is not exported";
        this.faults.push(
          `${this.name} adds ${describeRoute(route)}, which ${fault}, and so cannot become files.`,
        );
      }
      const kept = {
        ...placingOf(definition),
        method: "GET",
        path: definition.path,
        doc: false,
      } as const;
      const entry = { definition: { ...kept, ...(definition.export && { export: true }) } };
      declared.push(entry);
      this.#routes.set(entry, route);
      this.runs.add(noting);
      return route;
    };
    const inner = (prefix: string, options: object = {}): Group => {
      const entry = { prefix, options: placingOf(options), inner: [] };
      declared.push(entry);
      return this.#recorder(group.group(prefix, options) as never, entry.inner);
    };
    const methods = METHODS.map((name) => {
      const method = name === "all" ? "*" : name.toUpperCase();
      return [
        name,
        (path: string, second: unknown, third?: Run) =>
          third
            ? add({ ...Object(second), method, path }, third)
            : add({ method, path }, second as Run),
      ];
    });
    const allowed: Record<PropertyKey, unknown> = {
      ...Object.fromEntries(methods),
      add,
      group: inner,
      register: (plugin: Plugin) => plugin(inner("")),
      use: (...middleware: []) => group.use(...middleware) && recorder,
      onExport: group.onExport.bind(group),
      log: group.log,
    };
    const recorder = new Proxy(group, {
      get: (_, name) => {
        if (name in allowed || !(name in group)) return allowed[name];
        return () =>
          void this.faults.push(
            `${this.name} calls ${String(name)}(), which would be missing from the function.`,
          );
      },
    });
    return recorder;
  }

  #routesOf(all: readonly Declared[]): Route[] {
    return all.flatMap((each) =>
      "inner" in each ? this.#routesOf(each.inner) : (this.#routes.get(each) as Route),
    );
  }

  #withFolders(all: readonly Declared[]): Declared[] {
    return all.map((each) =>
      "inner" in each
        ? { ...each, inner: this.#withFolders(each.inner) }
        : { ...each, folder: folderOf(this.#routes.get(each) as Route) },
    );
  }
}

function placingOf(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([name]) => PLACING.includes(name)));
}

function folderOf(route: Route): StaticFolder | undefined {
  const { files } = (route as Route & { run: Run }).run;
  if (files === undefined) return undefined;
  const wildcard =
    keysOf(parsePattern(route.pattern)).findLast(({ type }) => type === "wildcard")?.name ?? "";
  const hashed = [...(files.inUrl ? files.list(() => {}) : [])].flatMap((segments) => {
    const plain = segments.join("/");
    const name = files.inUrl?.(route.pattern, { [wildcard]: plain })[wildcard];
    return Array.isArray(name) ? [[plain, name.join("/")] as const] : [];
  });
  const fallback =
    files.fallback && wildcard && route.url({ [wildcard]: files.fallback.split("/") });
  return { wildcard, hashed, ...(fallback && { fallback }) };
}

/** Code for what a plugin returned, as far as that is its routes, in lists and records. */
function resultOf(value: unknown, routes: readonly unknown[]): string {
  if (routes.includes(value)) return `routes[${routes.indexOf(value)}]`;
  if (Array.isArray(value)) return `[${value.map((each) => resultOf(each, routes))}]`;
  if (Object(value) !== value) return JSON.stringify(value) ?? "undefined";
  if (Object.getPrototypeOf(value) !== Object.prototype) return "undefined";
  const members = Object.entries(value as object).map(
    ([key, each]) => `[${JSON.stringify(key)}]: ${resultOf(each, routes)}`,
  );
  return `({ ${members} })`;
}
