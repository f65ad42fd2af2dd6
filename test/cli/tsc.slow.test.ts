import { expect, test } from "vitest";
import { writeFiles } from "../support/folders.ts";
import { compare, loaded, programOf } from "./compare.ts";

const FIELDS = `
class Base {
  constructor() { Object.assign(this, { name: "base", kept: "base" }); }
  set heard(value: number) { console.log("setter", value); }
}
class Child extends Base {
  name!: string;
  note?: string;
  declare kept: string;
  static count = 1;
  static { Child.count++; }
  #secret = 2;
  // @ts-ignore
  heard = this.#secret;
  constructor(public given: number) { super(); }
}
console.log(new Child(3), Child.count);`;

const LEGACY = `
Object.assign(Reflect, {
  metadata: (key: string, type: any) => (_: object, name?: string) =>
    console.log(name, key, [type].flat().map((each) => each?.name)),
});
const mark = (...given: any[]): any => console.log("mark", given[1], typeof given[2]);
enum Local { A = "a" }
@mark
class Row {
  @mark id!: number;
  @mark name?: string;
  @mark nullable: string | null = null;
  @mark tags: string[] = [];
  @mark at?: Date;
  @mark local: Local = Local.A;
  @mark role?: Role;
  @mark level?: Level;
  @mark shape?: Shape;
  constructor(@mark readonly service: Service, role?: Role) {}
  @mark async find(@mark id: number, shape: Shape): Promise<void> {}
  @mark get size(): number { return 1; }
  @mark static shared = 1;
}
console.log(new Row(new Service()));`;

const legacy = {
  "src/main.ts": `import { Level, Role, Service, type Shape } from "./parts.js";${LEGACY}`,
  "src/parts.ts": `export enum Role { Admin = "admin" } export enum Level { Low, High }
    export class Service {} export interface Shape {}`,
};

const standard = {
  "src/main.ts": `${FIELDS}
    const twice = (_: undefined, { kind }: ClassFieldDecoratorContext) => (value: number) => value * 2;
    const tell = (_: unknown, { kind, name }: DecoratorContext) => console.log(kind, name);
    @tell class Marked { @twice size = 2; @tell accessor open = true; @tell run() {} }
    console.log(new Marked().size, new Marked().open);`,
};

const syntax = {
  "src/main.ts": `import { Color, Counter, Flat } from "./parts.js";
    Counter.add();
    { using held = { [Symbol.dispose]: () => console.log("disposed") }; console.log("held"); }
    console.log(Color, Flat.B, Counter.count, <number>1 satisfies number);`,
  "src/parts.ts": `export enum Color { Red, Green = Red + 2 } export enum Color { Blue = 9 }
    export const enum Flat { A = 1, B = A << 2 }
    export namespace Counter { export let count = 0; export function add() { count++; } }`,
};

const elision = {
  "src/main.ts":
    'import { type A } from "./a.js"; import { b } from "./b.js"; console.log("main");',
  "src/a.ts": 'export type A = 1; console.log("a");',
  "src/b.ts": 'export const b = 1; console.log("b");',
};

const bindings = {
  "src/main.ts": `import unnamed, { add, count, Object as Own } from "./all.js";
    import { Shape } from "./types.js";
    import * as all from "./all.js";
    import data from "./data.json" with { type: "json" };
    const shape: Shape = count;
    add();
    console.log(shape, count, all.count, Object.keys(all).sort(), Own, unnamed.name, data);`,
  "src/all.ts": `export * from "./count.js"; export const Object = 1; export default () => 2;`,
  "src/types.ts": 'export { Shape } from "./count.js";',
  "src/count.ts":
    "export type Shape = number; export let count = 0; export function add() { count++; }",
  "src/data.json": '{ "default": 1, "b": 2 }',
};

const cycle = {
  "src/main.ts": 'import { a } from "./a.js"; console.log(a());',
  "src/a.ts":
    'import { b } from "./b.js"; export function early() { return 1; } export const a = () => b();',
  "src/b.ts":
    'import { a, early } from "./a.js"; console.log(early()); export const b = () => typeof a;',
};

const commonJs = {
  "src/main.ts": `import old = require("./old.js"); import made from "./made.cjs";
    console.log(old(), require("./old.js") === old, made, typeof __dirname, this === exports);`,
  "src/old.ts": "export = () => 1;",
  "src/made.cjs":
    'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = { a: 1 };',
};

const awaiting = {
  "src/main.ts": `const both = await Promise.all([import("./a.js"), import("./b.js"), import("./slow.js")]);
    console.log(both.map(({ value }) => value));
    const failed = await Promise.all([1, 2].map(() => import("./fails.js").catch((error) => error)));
    console.log(failed[0].message, failed[0] === failed[1], failed[0] === await import("./fails.js").catch((error) => error));
    console.log((await import("./slow.js" + "?again")).value);
    await (await import("./early.js")).later;
    export {};`,
  "src/a.ts": 'import { value as slow } from "./slow.js"; export const value = slow + 1;',
  "src/b.ts": 'import { value as slow } from "./slow.js"; export const value = slow + 2;',
  "src/slow.ts":
    'console.log("slow"); export const value = await new Promise<number>((done) => setTimeout(done, 20, 1));',
  "src/fails.ts": 'export {}; await 0; throw new Error("no");',
  "src/early.ts": 'export const later = import("./late.js"); export const last = 1;',
  "src/late.ts": 'import { last } from "./early.js"; console.log(last);',
};

const meta = {
  "src/main.ts": `const here = new URL(".", import.meta.url).href;
    for (const name of ["./public/", "./public", "./none.txt", "./a b.css", "../package.json", "fs", "wholly"])
      console.log(import.meta.resolve(name).replace(here, ""));
    const { dirname, filename } = import.meta;
    console.log(filename.startsWith(dirname), this);
    await import("./none.js" + "").catch(({ code }) => console.log(code));`,
  "src/public/index.ts": "export {};",
};

const stale = {
  "src/main.ts": `import { a } from "./db.js"; import { b } from "./view.js"; import { c } from "./pool.mjs";
    console.log(a, b, c);`,
  "src/db.ts": 'export const a = "new";',
  "src/db.js": 'export const a = "stale";',
  "src/view.tsx": 'export const b = "new";',
  "src/view.js": 'export const b = "stale";',
  "src/pool.mts": 'export const c = "new";',
  "src/pool.mjs": 'export const c = "stale";',
};

const extensionless = {
  "src/main.ts": 'import { a } from "./db"; import { b } from "./lib"; console.log(a, b);',
  "src/db.ts": 'export const a = "new";',
  "src/db.js": 'exports.a = "stale";',
  "src/lib/index.ts": 'export const b = "new";',
  "src/lib/index.js": 'exports.b = "stale";',
};

const mixed = {
  "src/main.ts":
    'import { pool } from "./pool.ts"; import { same } from "./plain.js"; console.log(pool === same);',
  "src/plain.js": 'export { pool as same } from "./pool.ts";',
  "src/pool.ts": "export const pool: object = {};",
};

const fields = { "src/main.ts": FIELDS };
const experimental = { experimentalDecorators: true };
const metadata = { ...experimental, emitDecoratorMetadata: true };

test.each([
  ["fields", { target: "es2022" }, "module", fields],
  ["fields", { target: "es2021" }, "module", fields],
  ["fields", { target: "es2023", useDefineForClassFields: false }, "module", fields],
  ["fields", { target: "es2020", useDefineForClassFields: true }, "commonjs", fields],
  ["decorators", experimental, "module", legacy],
  ["decorators", { ...metadata, verbatimModuleSyntax: true }, "module", legacy],
  ["decorators", { ...metadata, target: "es2021", strict: false }, "commonjs", legacy],
  ["standard decorators", { target: "es2022" }, "module", standard],
  ["standard decorators", { target: "es2021" }, "commonjs", standard],
  ["enums, namespaces and using", { target: "es2022", lib: ["esnext"] }, "module", syntax],
  ["unused imports", {}, "module", elision],
  ["unused imports", { verbatimModuleSyntax: true }, "module", elision],
  ["exports", { resolveJsonModule: true }, "module", bindings],
  ["a cycle", {}, "module", cycle],
  ["a cycle", {}, "commonjs", cycle],
  ["require", { allowJs: true }, "commonjs", commonJs],
  ["top-level await", {}, "module", awaiting],
  ["import.meta", {}, "module", meta],
  ["stale files", { jsx: "react-jsx" }, "module", stale],
  ["stale files", {}, "commonjs", extensionless],
  ["JavaScript", { allowJs: true, rewriteRelativeImportExtensions: true }, "module", mixed],
])("as with tsc and Node: %s, with %j in a %s project", async (_, options, type, files) => {
  await compare(files, options, type);
});

test("a file follows the referenced tsconfig that includes it", async () => {
  const config = (paths, more) => JSON.stringify({ compilerOptions: { paths }, ...more });
  const references = ["./tsconfig.app.json", "./not-deployed"].map((path) => ({ path }));
  const cwd = programOf({
    "tsconfig.json": JSON.stringify({ files: [], references }),
    "tsconfig.app.json": config(
      { "@/*": ["./src/*"] },
      { include: ["app.ts", "src"], references: [{ path: "./lib" }] },
    ),
    "src/main.ts":
      'import { name } from "@/name"; import { other } from "../lib"; console.log(name, other);',
    "src/name.ts": 'export const name = "app";',
    "lib/tsconfig.json": config({ "@/*": ["./*"] }),
    "lib/index.ts": 'export { name as other } from "@/name";',
    "lib/name.ts": 'export const name = "lib";',
  });
  expect(await loaded(cwd)).toBe("app lib\n");
});

const LENIENT = {
  "src/main.ts": `import { createRequire } from "node:module";
    import { missing, one } from "./lib";
    import whole from "./lib/index.ts";
    import data, { size } from "./data";
    import { loose } from "./loose.js";
    import { late } from "./late.cjs";
    import compiled from "./compiled.cjs";
    import assigned from "./assigned.ts";
    import { shipped } from "../vendor";
    import { Entity } from "./entity.ts";
    import { load } from "./load.ts";
    import "./view.jsx";
    const __filename = "mine";
    export const plugins: string[] = [];
    await load();
    console.log(missing, one, whole.one, data, size, loose(), late, compiled(), assigned, shipped);
    console.log(__filename, __dirname === import.meta.dirname, import.meta.env === process.env, plugins);
    console.log(require("./lib").one, require("./data.json").size, require.resolve("./lib").endsWith("index.ts"));
    console.log(createRequire(import.meta.url)("./entity.ts").Entity === Entity);`,
  "src/lib/index.ts": "#!/usr/bin/env node\nexport const one: number = 1;",
  "src/data.json": '\ufeff{ "size": 2 }',
  "src/loose.js":
    'import { one } from "./lib"; const at = __dirname; export const loose = () => one + 2;',
  "src/late.cjs": "Object.assign(exports, { late: 4 });",
  "src/compiled.cjs": "exports.__esModule = true; exports.default = () => 5;",
  "src/assigned.ts": 'import { one } from "./lib"; module.exports = { one };',
  "vendor/package.json": '{ "main": "start.js" }',
  "vendor/start.js": "exports.shipped = 6;",
  "src/entity.ts": `import { Part } from "./part.ts";
    Reflect.metadata = (_, type) => () => console.log(type.name);
    export class Entity { @Part.mark part!: Part; }`,
  "src/part.ts": `import { Entity } from "./entity.ts"; import { Shape } from "./shape";
    const mark = () => {};
    export class Part { static mark = mark; @mark owner!: Entity; @mark shape!: Shape; }`,
  "src/shape.d.ts": "export interface Shape {}",
  "src/load.ts": 'export const load = () => import("./plugin.ts");',
  "src/plugin.ts": 'import { plugins } from "./main.ts"; plugins.push("added");',
  "src/view.jsx": "console.log((<b />).type);",
};

test.each(["module", "commonjs"])(
  "what only a bundler would take loads too, in a %s project without a tsconfig",
  async (type) => {
    expect((await loaded(programOf(LENIENT, type, ["node_modules/react"]))).split("\n")).toEqual([
      "Part",
      "b",
      "undefined 1 1 { size: 2 } 2 3 4 5 { one: 1 } 6",
      "mine true true [ 'added' ]",
      "1 2 true",
      "true",
      "",
    ]);
  },
);

const withPaths = (paths) => JSON.stringify({ compilerOptions: { baseUrl: ".", paths } });
const DUAL = {
  "node_modules/dual/package.json": '{ "main": "old.cjs", "exports": "./new.mjs" }',
  "node_modules/dual/old.cjs": 'exports.kind = "main";',
  "node_modules/dual/new.mjs": 'export const kind = "exports";',
  "src/main.ts": 'import { kind } from "dual"; console.log(kind);',
};
const shared = (head) => ({
  "src/main.ts":
    'import { one } from "./one.js"; import { same } from "./other.js"; console.log(one === same);',
  "src/other.js": 'export { one as same } from "./one.js";',
  "src/one.js": `${head}\nexport const one = {};`,
  "src/types.ts": "export type One = object;",
});

test.each([
  [
    "a declaration in baseUrl does not hide a package",
    { ...DUAL, "tsconfig.json": withPaths(), "dual.d.ts": "" },
    "exports",
  ],
  [
    "a declaration in paths does not hide a package",
    { ...DUAL, "tsconfig.json": withPaths({ dual: ["types/a.d.ts"] }), "types/a.d.ts": "" },
    "exports",
  ],
  [
    "paths into node_modules keep to a package's exports",
    { ...DUAL, "tsconfig.json": withPaths({ "*": ["node_modules/*"] }) },
    "exports",
  ],
  [
    "a folder comes before a declaration or JSON of its name",
    {
      "src/main.ts": 'import a from "./a"; import b from "./b"; console.log(a, b);',
      "src/a.d.ts": "",
      "src/a/index.js": "export default 1;",
      "src/b.json": "0",
      "src/b/index.ts": "export default 2;",
    },
    "1 2",
  ],
  [
    "a package may have only an index.ts",
    {
      "src/main.ts": 'import { one } from "bare"; console.log(one);',
      "node_modules/bare/package.json": "{}",
      "node_modules/bare/index.ts": "export const one: number = 1;",
    },
    "1",
  ],
  [
    "JavaScript with types in comments runs once",
    shared('/** @import { One } from "./types.ts" */\n/** @type {import("./types.ts").One} */'),
    "true",
  ],
  [
    "JavaScript that may import TypeScript later runs once",
    shared('export const later = () => import("./types.ts");'),
    "true",
  ],
  ["JavaScript that leads to TypeScript runs once", shared('import "./types.ts";'), "true"],
  [
    "exports are listed alphabetically, and can be replaced",
    {
      "src/main.ts": `import * as all from "./all"; import { a } from "./all";
        require("./all").a = 3; console.log(Object.keys(all), a);`,
      "src/all.ts": "export const b = 1, a = 2;",
    },
    "[ 'a', 'b' ] 3",
  ],
  [
    "a module may be a promise",
    {
      "src/main.ts": 'import later from "./later"; console.log(await later);',
      "src/later.ts": "export = Promise.resolve(1);",
    },
    "1",
  ],
  [
    "module and require.resolve know their paths",
    {
      "src/main.ts": `const [first] = require.resolve.paths("any");
        console.log(module.require("./one").one, module.paths[0] === first, first.startsWith(module.path));`,
      "src/one.ts": "export const one: number = 1;",
    },
    "1 true true",
  ],
])("%s", async (_, files, printed) => {
  const cwd = programOf({}, "module");
  writeFiles(cwd, files);
  expect(await loaded(cwd)).toBe(`${printed}\n`);
});
