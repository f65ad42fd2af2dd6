import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { consumerProject } from "../support/consumer.ts";
import { ROOT } from "../support/folders.ts";
import { node } from "../support/processes.ts";

/** A folder's source as an outsider would have it: with its utilities, and "wholly" for all else. */
function copyOf(file, files = {}) {
  files[file] = "";
  files[file] = readFileSync(join(ROOT, file), "utf8").replace(
    /from "(\.[^"]*)\.js"/g,
    (whole, path) => {
      const target = `${posix.join(file, "..", path)}.ts`;
      if (!path.startsWith("./") && !target.startsWith("src/util/")) return 'from "wholly"';
      if (!(target in files)) copyOf(target, files);
      return whole;
    },
  );
  return files;
}

const MAIN = `
import { type Group, Handler } from "wholly";
import { serve } from "wholly/node";
import { probesOf } from "./core/health/probes.js";
import { accessLog } from "./extras/observe/access-log.js";

const lines: string[] = [];
function operations(api: Group) {
  api.observe(accessLog({ write: (line) => lines.push(line) }));
  for (const { definition, run } of probesOf({ checks: { db: () => true } })) api.add(definition, run);
}

const app = new Handler({ basePath: "/api" });
app.register(operations);
const server = await serve(app, { port: 0, host: "127.0.0.1", drainDelay: 500 });
const ask = async () => (await fetch(server.url + "/api/readyz?secret")).json();
const ready = await ask();
const closed = server.close();
const draining = await ask();
await closed;
console.log(JSON.stringify({ ready, draining, log: lines.map((line) => JSON.parse(line)) }));
`;

test("the access log and the probes can be built outside, against the tarball", async () => {
  const compilerOptions = {
    module: "nodenext",
    strict: true,
    types: ["node"],
    rootDir: "src",
    outDir: "out",
  };
  const cwd = consumerProject({
    ...copyOf("src/extras/observe/access-log.ts"),
    ...copyOf("src/core/health/probes.ts"),
    "src/main.ts": MAIN,
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  const compiled = await node([join(ROOT, "node_modules/typescript/bin/tsc")], { cwd }).exited;
  expect(compiled).toMatchObject({ stdout: "", code: 0 });

  const entry = { route: "/api/readyz", path: "/api/readyz", ip: "127.0.0.1" };
  expect(JSON.parse((await node(["out/main.js"], { cwd }).exited).stdout)).toMatchObject({
    ready: { status: "pass", checks: { db: { status: "pass" } } },
    draining: { status: "fail", draining: true },
    log: [
      { ...entry, status: 200 },
      { ...entry, status: 503 },
    ],
  });
});
