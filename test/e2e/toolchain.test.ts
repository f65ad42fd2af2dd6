import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { secureHeaders } from "wholly/middleware";
import { apiReference, openapi } from "wholly/openapi";
import { compare } from "../cli/compare.ts";
import { useBrowser } from "../support/browser.ts";
import { listen } from "../support/drivers.ts";
import { ROOT, writeFiles } from "../support/folders.ts";
import { node } from "../support/processes.ts";
import { shop, TOKEN } from "../support/shop.ts";

const TOOLS = "test/toolchain/node_modules";
const INFO = { title: "Shop", version: "1" };
const openPage = useBrowser();
const tsc = (project) => node([`${TOOLS}/typescript/bin/tsc`, "-p", project]).exited;

test.each(["test/types", "test/types/names", "examples"])(
  "%s holds on TypeScript 5.9",
  async (project) => {
    expect(await tsc(project)).toMatchObject({ stdout: "", code: 0 });
  },
);

const CALLS = `
import createClient from "openapi-fetch";
import type { paths } from "./shop.d.ts";

const called: unknown[] = [];
const client = createClient<paths>({ baseUrl: process.argv[2], headers: { authorization: "Bearer ${TOKEN}" } });
client.use({ onRequest: ({ request, schemaPath }) => void called.push(request.method + " " + schemaPath) });
const at = (id: number) => ({ params: { path: { id } } });
const body = { id: 1, name: "Cap", madeAt: "2024-02-29T00:00:00.000Z", weight: "9007199254740993" };
const query = { page: 2, sold: false, tags: ["a" as const], price: { from: 1, to: 2.5 } };

const taken = (await client.PUT("/items/{id}", { ...at(0), body })).error;
const form = new FormData();
form.append("files", new Blob(["abc"]));
form.append("note", "");
form.append("size", JSON.stringify({ width: 3 }));
const results = {
  search: (await client.GET("/search", { params: { query, header: { "X-Region": "eu" } } })).data?.asked,
  item: (await client.GET("/items/{id}", at(2))).data?.name satisfies string | undefined,
  missing: (await client.GET("/items/{id}", at(0))).error?.code,
  refused: (await client.GET("/items/{id}", { ...at(2), headers: { authorization: null } })).error?.status,
  created: (await client.PUT("/items/{id}", { ...at(1), body })).data,
  queued: (await client.PUT("/items/{id}", { ...at(2), body })).data,
  taken: taken && "name" in taken ? (taken.name satisfies string) : undefined,
  deleted: (await client.DELETE("/items/{id}", at(1))).response.status,
  picture: (await client.GET("/items/{id}/picture", { ...at(1), parseAs: "blob", headers: { accept: "image/png" } })).data?.type,
  upload: (await client.POST("/uploads", {
    body: { files: [], note: "", size: { width: 3 } },
    bodySerializer: () => form,
    headers: { "x-key": "${TOKEN}" },
  })).data,
  category: (await client.POST("/categories", {
    body: { name: "a", children: [{ name: "b" }] },
    headers: { authorization: "Basic " + btoa("kim:${TOKEN}") },
  })).data?.children?.[0]?.name,
  stock: (await client.GET("/stock", { parseAs: "text" })).data,
  version: (await client.GET("/version")).data satisfies unknown,
};
console.log(JSON.stringify({ results, called: [...new Set(called)].sort() }));
`;

test("a client that openapi-typescript generates compiles, and calls every operation", async () => {
  const app = shop();
  const document = openapi(app, INFO);
  const folder = mkdtempSync(join(ROOT, "typecheck-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFiles(folder, {
    "shop.json": JSON.stringify(document),
    "calls.ts": CALLS,
    "tsconfig.json":
      '{ "extends": "../examples/tsconfig.json", "compilerOptions": { "lib": ["es2023", "dom"] }, "include": ["."] }',
  });
  const generator = [
    `${TOOLS}/openapi-typescript/bin/cli.js`,
    join(folder, "shop.json"),
    "-o",
    join(folder, "shop.d.ts"),
  ];
  expect(await node(generator, { env: { REDOCLY_TELEMETRY: "off" } }).exited).toMatchObject({
    code: 0,
  });
  expect(readFileSync(join(folder, "shop.d.ts"), "utf8")).toContain('"application/json": unknown');
  expect(await tsc(folder)).toMatchObject({ stdout: "", code: 0 });

  const { url } = await listen(app);
  const { stdout, stderr } = await node([
    "--import",
    "jiti/register",
    join(folder, "calls.ts"),
    url,
  ]).exited;
  expect(stderr).toBe("");
  const { results, called } = JSON.parse(stdout);
  const operations = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(called).toEqual(operations.sort());
  expect(results).toEqual({
    search: { page: 2, sold: false, tags: ["a"], price: { from: 1, to: 2.5 } },
    item: "Hat",
    missing: "no_such_item",
    refused: 401,
    created: { id: 1, name: "Cap", madeAt: "2024-02-29T00:00:00.000Z", weight: "9007199254740993" },
    queued: { ticket: 7 },
    taken: "Cap",
    deleted: 204,
    picture: "image/png",
    upload: { sizes: [3], width: 3 },
    category: "b",
    stock: 'data: {"left":1}\n\n',
    version: { version: 1 },
  });
});

test("the reference page shows the operations, under a base path and a strict policy", async () => {
  const app = shop({ basePath: "/api" });
  app.use(secureHeaders({ "content-security-policy": "script-src 'self'" }));
  app.mount("/meta", apiReference(app, INFO));
  app.get("/late", () => "");
  const page = await openPage();
  await page.goto(`${(await listen(app)).url}/api/meta/docs`);
  await page.waitForSelector('[data-path="/late"]');
  expect(await page.locator("[data-path]").count()).toBe(10);
});

const DECORATED = {
  "src/main.ts": `import "reflect-metadata";
    import { validate } from "class-validator";
    import { DataSource } from "typeorm";
    import { User } from "./user.js";
    import { Post, Role } from "./post.js";
    async function main() {
      const source = await new DataSource({ type: "sqljs", entities: [User, Post], synchronize: true }).initialize();
      console.log(await source.query("select sql from sqlite_master"));
      const user = Object.assign(new User(), { email: "nobody", age: 1.5 });
      console.log((await validate(user)).map(({ constraints }) => constraints));
      await source.manager.save(Object.assign(user, { age: 30, role: Role.Admin }));
      await source.manager.save(Object.assign(new Post(), { author: user }));
      console.log(await source.manager.find(User, { relations: { posts: true } }));
    }
    export const done = main();`,
  "app.ts": `import { Handler } from "wholly"; import { done } from "./src/main.js";
    await done; export default new Handler();`,
  "src/user.ts": `import { IsEmail, IsInt, IsOptional, Length } from "class-validator";
    import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
    import { Post, Role } from "./post.js";
    @Entity() export class User {
      @PrimaryGeneratedColumn() id!: number;
      @Column() @IsEmail() email!: string;
      @Column({ nullable: true }) @IsOptional() @Length(2) name?: string;
      @Column() @IsInt() age!: number;
      @Column() active: boolean = true;
      @Column() role!: Role;
      @OneToMany(() => Post, (post) => post.author) posts!: Post[];
    }`,
  "src/post.ts": `import { Entity, ManyToOne, PrimaryGeneratedColumn, type Relation } from "typeorm";
    import { User } from "./user.js";
    export enum Role { Admin = "admin" }
    @Entity() export class Post {
      @PrimaryGeneratedColumn() id!: number;
      @ManyToOne(() => User, (user) => user.posts) author!: Relation<User>;
    }`,
};

test.each([
  ["module", "es2023"],
  ["commonjs", "es2021"],
])("TypeORM and class-validator work as with tsc, in a %s project for %s", async (type, target) => {
  const options = { target, experimentalDecorators: true, emitDecoratorMetadata: true };
  const packages = ["typeorm", "class-validator", "reflect-metadata"];
  const linked = packages.map((name) => `${TOOLS}/${name}`);
  expect(await compare(DECORATED, options, type, linked)).toMatch(/"role" varchar.*isEmail.*Post/s);
});
