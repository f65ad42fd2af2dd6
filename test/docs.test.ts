import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Handler } from "wholly";
import { createClient } from "wholly/client";
import { FileSystemExporter } from "wholly/export";
import {
  basicAuth,
  bearerAuth,
  cache,
  compress,
  cors,
  csrf,
  idempotency,
  jwtAuth,
  memoryStore,
  rateLimit,
  session,
} from "wholly/middleware";
import { files, serve } from "wholly/node";
import { accessLog } from "wholly/observe";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { openapi } from "wholly/openapi";
import { en } from "../src/i18n/catalogues/en.ts";
import { ROOT, writeFiles } from "./support/folders.ts";
import { node } from "./support/processes.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const manual = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
const pages = ["README.md", ...manual.map((name) => `docs/${name}`)];

/** What a sample may use without making it. */
const GIVEN = `
declare const app: import("wholly").Handler;
declare const notes: {
  find(id: string | number): Promise<{ id: number; title: string } | undefined>;
  add(note: { title: string }): Promise<{ id: number; title: string }>;
  all(): Promise<{ id: number; title: string }[]>;
  ping(): Promise<void>;
  close(): Promise<void>;
};`;

test("the code in the README and the docs type-checks", async () => {
  // Inside the package, so that "wholly" resolves by its own name.
  const folder = mkdtempSync(join(ROOT, "typecheck-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const samples = pages.flatMap((page) =>
    [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], at) => [
      `${page}-${at + 1}.ts`,
      `${code}export {};`,
    ]),
  );
  writeFiles(folder, {
    ...Object.fromEntries(samples),
    "given.d.ts": GIVEN,
    "tsconfig.json": '{ "extends": "../examples/tsconfig.json", "include": ["."] }',
  });
  expect(samples.length).toBeGreaterThan(20);
  expect(await node(["node_modules/typescript/bin/tsc", "-p", folder]).exited).toMatchObject({
    stdout: "",
    code: 0,
  });
});

test("every link leads somewhere, and the README lists every page", () => {
  const broken = pages.flatMap((page) =>
    (read(page).match(/(?<=\]\()(?!https?:)[^)#]+/g) ?? []).filter(
      (link) => !existsSync(join(ROOT, dirname(page), link)),
    ),
  );
  expect(broken).toEqual([]);
  expect(manual.filter((name) => !read("README.md").includes(`docs/${name}`))).toEqual([]);
});

const app = new Handler();
test.each([
  (options) => new Handler(options),
  (options) => app.get("/", options, () => ""),
  (options) => app.group("", options),
  (options) => app.health(options),
  (options) => app.export({ write() {} }, options),
  (options) => new FileSystemExporter("unused", options),
  (options) => serve(app, options),
  (options) => files(ROOT, options),
  (options) => openapi(app, options),
  ...[
    cache,
    cors,
    csrf,
    compress,
    basicAuth,
    bearerAuth,
    session,
    jwtAuth,
    rateLimit,
    idempotency,
    memoryStore,
    accessLog,
    prometheus,
    tracing,
    createClient,
  ],
])("the reference names every option (%#)", async (make) => {
  // The error for an unknown option lists the known ones.
  const { message } = await Promise.resolve({ unknown: true })
    .then(make)
    .catch((error) => error);
  const names = /Its options: (.*)\./.exec(message)[1].split(", ");
  expect(names.filter((name) => !read("docs/reference.md").includes(`\`${name}\``))).toEqual([]);
});

test("the docs name every built-in message", () => {
  const keys = Object.keys(en).filter((key) => !key.startsWith("status."));
  expect(keys.filter((key) => !read("docs/locales.md").includes(`\`${key}\``))).toEqual([]);
});
