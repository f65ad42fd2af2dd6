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

/** Milliseconds to type-check an app whose routes each have schemas. */
function typeCheck(count) {
  // Inside the package, so that "wholly" resolves by its own name.
  const folder = mkdtempSync(here("../typecheck-"));
  const route = (at) =>
    `app.post("/r${at}/:id", { body: z.object({ f${at}: z.string() }), response: z.object({ g${at}: z.string() }) }, (c) => ({ g${at}: c.body.f${at} + c.params.id })).url({ id: 1 });`;
  const head =
    'import { Handler } from "wholly";\nimport { z } from "zod";\nconst app = new Handler();';
  writeFileSync(
    join(folder, "app.ts"),
    [head, ...Array.from({ length: count }, (_, at) => route(at))].join("\n"),
  );
  writeFileSync(
    join(folder, "tsconfig.json"),
    '{ "extends": "../examples/tsconfig.json", "include": ["."] }',
  );
  const startedAt = performance.now();
  try {
    execFileSync(process.execPath, [here("../node_modules/typescript/bin/tsc"), "-p", folder]);
    return performance.now() - startedAt;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function startUp(name) {
  const server = await startServer(name);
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
  const starts = await interleave(["wholly", "fastify"], 15, startUp);
  const checks = await interleave(["100", "1000"], 5, (count) => typeCheck(Number(count)));
  printTable(
    ["Comparison", "Medians", "Ratio"],
    [
      row("a match among 10,000 routes ÷ among 100", "ns", matches[10000], matches[100]),
      row("start-up to first response ÷ Fastify's", "ms", starts.wholly, starts.fastify),
      row("type-checking 1,000 routes ÷ 100", "ms", checks[1000], checks[100]),
    ],
  );
}
