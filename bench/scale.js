import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Handler, TreeRouter } from "../dist/index.js";
import { here, interleave, median, printTable, ratios, startServer, summary } from "./measure.js";

/** Nanoseconds for a match. 100 routes are asked for, spread evenly over all that there are. */
function matcher(count) {
  const router = new TreeRouter();
  const app = new Handler({ router });
  for (let at = 0; at < count; at++) app.get(`/resource${at}/:id/comments/:comment`, () => "");
  const paths = Array.from(
    { length: 100 },
    (_, at) => `/resource${(at * count) / 100}/7/comments/8`,
  );
  return () => {
    const startedAt = performance.now();
    for (let at = 0; at < 500_000; at++) assert.ok(router.match("GET", paths[at % 100], ""));
    return (performance.now() - startedAt) * 2;
  };
}

const schemasOf = (at) => [`z.object({ f${at}: z.string() })`, `z.object({ g${at}: z.string() })`];
const each = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join("\n");

/** Routes that each have schemas, and a client that calls them all. */
const PROGRAMS = {
  wholly: (count) => `import { Handler } from "wholly";
    import { createClient } from "wholly/client";
    const app = new Handler();
    const routes = [${each(count, (at) => {
      const [body, response] = schemasOf(at);
      return `app.post("/r${at}/:id", { body: ${body}, response: ${response} }, (c) => ({ g${at}: c.body.f${at} + c.params.id })),`;
    })}];
    const client = createClient<typeof routes>({ baseUrl: "" });
    ${each(count, (at) => `(await client.post("/r${at}/:id", { params: { id: "1" }, body: { f${at}: "" } })).g${at}.length;`)}`,
  // In apps of 50 routes, as Hono advises.
  hono: (count) => `import { zValidator } from "@hono/zod-validator";
    import { Hono } from "hono";
    import { hc, parseResponse } from "hono/client";
    const app = new Hono()${each(count / 50, (part) => {
      const route = (at) =>
        `.post("/r${at}/:id", zValidator("json", ${schemasOf(at)[0]}), (c) => c.json(${schemasOf(at)[1]}.parse({ g${at}: c.req.valid("json").f${at} + c.req.param("id") })))`;
      return `.route("/", new Hono()${each(50, (at) => route(part * 50 + at))})`;
    })};
    const client = hc<typeof app>("");
    ${each(count, (at) => `(await parseResponse(client.r${at}[":id"].$post({ param: { id: "1" }, json: { f${at}: "" } }))).g${at}.length;`)}`,
};

/** Milliseconds to type-check one of them. */
function typeCheck(name, count) {
  // "wholly" resolves by its own name only inside the package, and Hono's only inside this folder.
  const folder = mkdtempSync(here(name === "wholly" ? "../typecheck-" : "typecheck-"));
  writeFileSync(join(folder, "app.ts"), `import { z } from "zod";\n${PROGRAMS[name](count)}`);
  const config = {
    extends: here("../examples/tsconfig.json"),
    compilerOptions: { lib: ["es2023", "dom"] },
    include: ["."],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  const startedAt = performance.now();
  try {
    execFileSync(process.execPath, [here("../node_modules/typescript/bin/tsc"), "-p", folder], {
      stdio: "inherit",
    });
    return performance.now() - startedAt;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A folder of 1,000 messages for each locale. One in five has a placeholder, and one in twenty a plural. */
function catalogues(count) {
  const folder = mkdtempSync(here("../typecheck-"));
  const tags =
    "en af am ar az be bg bn bs ca cs cy da de el es et eu fa fi fr ga gl gu he hi hr hu hy id is it ja ka kk km kn ko lt lv mk ml mn mr ms nb nl pl pt ro".split(
      " ",
    );
  for (const tag of tags.slice(0, count)) {
    const messageFor = (at) => {
      if (at % 20 === 0)
        return `{count, plural, one {# ${tag} thing ${at}} other {# ${tag} things}}`;
      return `The ${tag} words of message ${at}${at % 5 === 1 ? ", for {name}" : ""}`;
    };
    const entries = Array.from({ length: 1000 }, (_, at) => [
      `section${at % 40}.message${at}`,
      messageFor(at),
    ]);
    writeFileSync(
      join(folder, `${tag}.json`),
      JSON.stringify(Object.fromEntries(entries), null, 2),
    );
  }
  return folder;
}

async function startUp(name, env) {
  const server = await startServer(name, env);
  await server.stop();
  return server.startUp;
}

export async function run() {
  const matchers = { 100: matcher(100), 10000: matcher(10_000) };
  const row = (label, unit, tops, bottoms) => [
    label,
    `${Math.round(median(tops))} ${unit} ÷ ${Math.round(median(bottoms))} ${unit}`,
    summary(ratios(tops, bottoms)),
  ];
  const matches = await interleave(["100", "10000"], 15, (count) => matchers[count]());
  const starts = await interleave(["wholly", "fastify"], 15, (name) => startUp(name));
  const folders = { 1: catalogues(1), 50: catalogues(50) };
  const spoken = await interleave(["1", "50"], 15, (count) =>
    startUp("messages", { MESSAGES: folders[count] }),
  );
  for (const folder of Object.values(folders)) rmSync(folder, { recursive: true });
  const checks = await interleave(
    ["wholly 100", "wholly 1000", "hono 100", "hono 1000"],
    7,
    (run) => typeCheck(run.split(" ")[0], Number(run.split(" ")[1])),
  );
  printTable(
    ["Comparison", "Medians", "Ratio"],
    [
      row("a match among 10,000 routes ÷ among 100", "ns", matches[10000], matches[100]),
      row("start-up to first response ÷ Fastify's", "ms", starts.wholly, starts.fastify),
      row("start-up with 50 locales of 1,000 messages ÷ with one", "ms", spoken[50], spoken[1]),
      row(
        "type-checking 1,000 routes and their client ÷ 100",
        "ms",
        checks["wholly 1000"],
        checks["wholly 100"],
      ),
      row("the same with Hono and `hc`", "ms", checks["hono 1000"], checks["hono 100"]),
    ],
  );
}
