import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { tokenFor } from "../../examples/tracker/token.ts";
import { json, text } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { withPostgres } from "../support/postgres.ts";
import { node, wholly } from "../support/processes.ts";
import { TARGETS } from "../support/targets.ts";

const newDatabase = withPostgres();

async function build(file, target) {
  const out = tempFolder();
  const { code, stderr } = await wholly(["build", file, "--target", target, "--out", out]).exited;
  expect(code, stderr).toBe(0);
  return out;
}

async function start(file, target, env) {
  const server = await TARGETS[target](await build(file, target), env);
  onTestFinished(server.stop);
  return server;
}

describe.each(["node", "lambda"])("built for %s", (target) => {
  test("the API keeps notes with native SQLite, and has its reference and metrics", async () => {
    const NOTES_DB = join(tempFolder(), "notes.db");
    const { url } = await start("examples/api/app.ts", target, { NOTES_DB });
    await fetch(`${url}/notes`, { method: "POST", body: new URLSearchParams({ title: "Grüße" }) });
    expect(await json(fetch(`${url}/notes/1`))).toMatchObject({ title: "Grüße" });
    expect(existsSync(NOTES_DB)).toBe(true);
    expect(await text(fetch(`${url}/docs/ui.js`))).toContain("SwaggerUIBundle");
    expect(await text(fetch(`${url}/metrics`))).toContain('route="/notes/:id"');
  });

  test.each(["PostgreSQL", "PGlite"])(
    "the tracker writes once to %s, and offers its tools",
    async (database) => {
      const [JWT_SECRET, WEBHOOK_SECRET] = ["s".repeat(32), "w".repeat(32)];
      const place = database === "PGlite" ? {} : { DATABASE_URL: await newDatabase() };
      const { url } = await start("examples/tracker/server.ts", target, {
        JWT_SECRET,
        WEBHOOK_SECRET,
        ...place,
      });
      const authorization = `Bearer ${await tokenFor("demo", JWT_SECRET)}`;
      const post = (path, body, more) =>
        fetch(url + path, {
          method: "POST",
          headers: { authorization, "content-type": "application/json", ...more },
          body: JSON.stringify(body),
        });
      await post("/orgs", { slug: "demo" });
      for (const _ of [1, 2])
        expect(
          await json(post("/orgs/demo/issues", { title: "Once" }, { "idempotency-key": "1" })),
        ).toMatchObject({ number: 1 });
      const accept = "application/json, text/event-stream";
      expect(
        await text(post("/mcp", { jsonrpc: "2.0", id: 1, method: "tools/list" }, { accept })),
      ).toContain("inputSchema");
    },
  );
});

test("the API cannot be built for Cloudflare, and the build says why", async () => {
  const args = ["build", "examples/api/app.ts", "--target", "cloudflare", "--out", tempFolder()];
  const { code, stderr } = await wholly(args).exited;
  expect(stderr).toMatch(/examples\/api\/app\.ts → .*node:fs/);
  expect(code).toBe(1);
});

test("the Dockerfile's command serves its build, and its health check tells whether it does", async () => {
  const dockerfile = readFileSync(join(ROOT, "examples/deploy/Dockerfile"), "utf8");
  const [check, command] = dockerfile
    .match(/(?<=CMD )\[.*/g)
    .map((list) => JSON.parse(list).slice(1));
  const cwd = await build("examples/deploy/app.ts", "node");
  const server = node([...command, "--host", "127.0.0.1"], { cwd, env: { PORT: "0" } });
  const env = { PORT: new URL(await server.url()).port };
  expect(await node(check, { env }).exited).toMatchObject({ code: 0 });
  server.child.kill("SIGTERM");
  expect(await server.exited).toMatchObject({ code: 0 });
  expect(await node(check, { env }).exited).toMatchObject({ code: 1 });
});
