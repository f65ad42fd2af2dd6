import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { onTestFinished } from "vitest";
import { Handler, html } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { readFolder, tempFolder } from "./folders.ts";
import { wholly } from "./processes.ts";

/** An app with one named route for each entry. A value that is no function is the page itself. */
export function site(pages, options) {
  const app = new Handler({ logger: false, ...options });
  for (const [path, page] of Object.entries(pages)) {
    app.get(path, { name: `route ${path}` }, typeof page === "function" ? page : () => page);
  }
  return app;
}

export const page = (text) => html`<p>${text}</p>`;

export const typed = (type, body) => (c) => {
  c.res.headers.set("content-type", type);
  return body;
};

/** Exports through the smallest possible exporter, and gives the text of each file. */
export async function exported(app, options) {
  const files = new Map();
  await app.export({ write: ({ path, body }) => files.set(path, body) }, options);
  return Object.fromEntries([...files].map(([path, body]) => [path, Buffer.from(body).toString()]));
}

export const names = async (files) => Object.keys(await files).sort();

export const moved =
  (to, status = 301) =>
  (c) =>
    c.redirect(to, status);

export async function warningsOf(app, options) {
  return (await app.export({ write() {} }, options)).warnings.map(({ message }) => message);
}

export async function ask(url, redirect = "manual") {
  const response = await fetch(url, { redirect });
  const { status, headers } = response;
  return { status, headers, location: headers.get("location"), body: await response.text() };
}

/** Exports into a folder, and gives a way to ask `wholly preview` for its paths. */
export async function previewOf(app, options, folder = tempFolder()) {
  await app.export(new FileSystemExporter(folder), options);
  const url = await wholly(["preview", folder, "--port", "0"]).url();
  return (path, redirect) => ask(url + path, redirect);
}

/** Until the test ends, calls `before` with the name and arguments of each call of the file system. */
export function interceptDisk(before) {
  let isNested = false;
  const names = Object.keys(fs).filter((name) => name.endsWith("Sync"));
  const real = Object.fromEntries(names.map((name) => [name, fs[name]]));
  for (const name of names) {
    const intercepted = (...args) => {
      if (isNested) return real[name](...args);
      isNested = true;
      try {
        before(name, ...args);
        return real[name](...args);
      } finally {
        isNested = false;
      }
    };
    fs[name] = Object.assign(intercepted, real[name]);
  }
  syncBuiltinESMExports();
  onTestFinished(() => {
    Object.assign(fs, real);
    syncBuiltinESMExports();
  });
}

/** The flags with which `unshare` runs a program as a container would. */
export const UNSHARE = ["--user", "--map-root-user", "--pid", "--net", "--mount", "--kill-child"];
export const hasNamespaces = () => spawnSync("unshare", [...UNSHARE, "true"]).status === 0;

export const systemError = (code, syscall) =>
  Object.assign(new Error(`${code}: injected, ${syscall}`), { code, syscall });

/** Every file with its text, and every name, so that an empty folder shows too. */
export const stateOf = (folder) => [
  readFolder(folder),
  fs.readdirSync(folder, { recursive: true }).sort(),
];
