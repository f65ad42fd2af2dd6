import { copyFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text as readText } from "node:stream/consumers";
import { Validator } from "@seriousme/openapi-schema-validator";
import { expect, onTestFinished, test } from "vitest";
import { createClient } from "wholly/client";
import * as routes from "../../examples/api/routes.ts";
import { json, post, status, text } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { node, wholly } from "../support/processes.ts";

async function start(env = {}) {
  const server = node(["--import", "jiti/register", "examples/api/main.ts"], {
    env: { PORT: "0", NOTES_DB: join(tempFolder(), "notes.db"), ...env },
  });
  const url = await server.url();
  return { ...server, url, client: createClient({ baseUrl: url }) };
}

test("notes are created, paged, changed and deleted", async () => {
  const { url, client, output } = await start();
  expect(output.stdout).toContain(`curl ${url}/notes`);
  const created = await fetch(`${url}/notes`, post('{"title":" First ","tags":["a"]}'));
  expect([created.status, created.headers.get("location")]).toEqual([201, "/notes/1"]);
  for (const title of ["Second", "Third"])
    await client.call(routes.createNote, { body: { title } });

  const page = await client.call(routes.listNotes, { query: { limit: 2 } });
  expect(page.items.map((note) => note.title)).toEqual(["First", "Second"]);
  expect(await json(fetch(url + page.next))).toMatchObject({
    items: [{ title: "Third" }],
    next: null,
  });

  const params = { id: 1 };
  const odd = "nul \0 quote ' 😀";
  expect(await client.call(routes.changeNote, { params, body: { text: odd } })).toMatchObject({
    title: "First",
    text: odd,
    tags: ["a"],
  });
  expect(await client.call(routes.replaceNote, { params, body: { title: "New" } })).toMatchObject({
    text: "",
    tags: [],
  });
  await client.call(routes.deleteNote, { params });
  await expect(client.call(routes.getNote, { params })).rejects.toMatchObject({ status: 404 });
});

test("every error status can be had from it", async () => {
  const { url } = await start();
  const requests = {
    400: ["/notes", post("{")],
    404: ["/notes/9"],
    405: ["/notes", { method: "PUT" }],
    406: ["/notes", { headers: { accept: "text/csv" } }],
    413: ["/notes", post("x".repeat(2_000_000))],
    415: ["/notes", post("x", "text/csv")],
    422: ["/notes", post("{}")],
    500: ["/fail"],
  };
  for (const [code, [path, init]] of Object.entries(requests))
    expect(await status(fetch(url + path, init))).toBe(Number(code));
});

test("with a token, writes need it and reads do not", async () => {
  const { url } = await start({ NOTES_TOKEN: "sesame" });
  const write = (token) =>
    status(
      fetch(
        `${url}/notes`,
        post('{"title":"a"}', "application/json", { authorization: `Bearer ${token}` }),
      ),
    );
  expect([await write("wrong"), await write("sesame")]).toEqual([401, 201]);
  expect(await status(fetch(`${url}/notes/1`, { method: "DELETE" }))).toBe(401);
  expect(await status(fetch(`${url}/notes/1`))).toBe(200);
});

test.each(["SIGTERM", "SIGKILL"])("notes survive a restart after %s", async (signal) => {
  const env = { NOTES_DB: join(tempFolder(), "notes.db") };
  const first = await start(env);
  const note = await first.client.call(routes.createNote, { body: { title: "Kept" } });
  first.child.kill(signal);
  expect((await first.exited).code).toBe(signal === "SIGTERM" ? 0 : null);
  expect((await (await start(env)).client.call(routes.listNotes)).items).toEqual([note]);
});

test("a database of format 1 opens whole", async () => {
  const NOTES_DB = join(tempFolder(), "notes.db");
  copyFileSync(join(ROOT, "test/fixtures/stored/notes-v1.sqlite"), NOTES_DB);
  const { client } = await start({ NOTES_DB });
  expect((await client.call(routes.listNotes)).items).toMatchObject([
    { id: 1, title: "Café", text: "Line 1\nLine 2", tags: ["a", "b"] },
  ]);
});

test("it has probes, metrics, an access log, traces and a valid OpenAPI document", async () => {
  const exported = [];
  const collector = createServer(async (request, response) => {
    exported.push(await readText(request));
    response.end("{}");
  });
  await new Promise((resolve) => collector.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => collector.close());
  const { url, client, child, exited } = await start({
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.address().port}`,
  });
  await client.call(routes.createNote, { body: { title: "a" } });
  expect(await json(fetch(`${url}/readyz`))).toMatchObject({
    checks: { database: { status: "pass" } },
  });
  expect(await text(fetch(`${url}/metrics`))).toContain(
    '_count{method="POST",route="/notes",status="201"} 1',
  );
  const document = await json(fetch(`${url}/openapi.json`));
  expect(Object.keys(document.paths)).toEqual(["/notes", "/notes/{id}"]);
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  child.kill("SIGTERM");
  expect((await exited).stdout).toMatch(/"route":"\/notes".*"noteId":1/);
  expect(exported.join()).toContain('"name":"POST /notes"');
});

test("wholly openapi prints the document that the app serves", async () => {
  const env = { NOTES_DB: join(tempFolder(), "notes.db") };
  const { stdout } = await wholly(["openapi", "examples/api/app.ts"], { env }).exited;
  expect(JSON.parse(stdout)).toEqual(await json(fetch(`${(await start()).url}/openapi.json`)));
});
