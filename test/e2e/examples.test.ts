import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { expect, test } from "vitest";
import { tokenFor } from "../../examples/tracker/token.ts";
import { json } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { launch, node } from "../support/processes.ts";
import { errorsIn } from "../toolchain/redocly.js";

const start = (name, env) =>
  node(["--import", "jiti/register", `examples/${name}/main.ts`], { env: { PORT: "0", ...env } });

test.each([
  ["api", () => ({ NOTES_DB: ":memory:" })],
  ["tracker", () => ({ DATA_DIR: tempFolder() })],
])("the document of examples/%s has no error under Redocly's rules", async (name, env) => {
  const document = await json(fetch(`${await start(name, env()).url()}/openapi.json`));
  expect(await errorsIn(document)).toEqual([]);
  expect(await errorsIn({ ...document, info: undefined })).not.toEqual([]);
});

test("the commands that the tracker prints work, and it stops cleanly", async () => {
  const tracker = start("tracker", { DATA_DIR: tempFolder() });
  const commands = await tracker.printed(/auth=.*title=Hello/s);
  const { stdout } = await launch("sh", ["-c", commands]).exited;
  expect(stdout).toBe('{"slug":"demo"}{"number":1,"title":"Hello","state":"open","version":1}');
  tracker.child.kill("SIGTERM");
  expect(await tracker.exited).toMatchObject({ code: 0, stderr: "" });
});

test("the tracker opens a database of format 001", async () => {
  const DATA_DIR = tempFolder();
  const db = await PGlite.create(DATA_DIR);
  await db.exec(readFileSync(join(ROOT, "test/fixtures/stored/tracker-v1.sql"), "utf8"));
  await db.close();
  const [JWT_SECRET, WEBHOOK_SECRET] = ["s".repeat(32), "w".repeat(32)];
  const url = await start("tracker", { DATA_DIR, JWT_SECRET, WEBHOOK_SECRET }).url();
  const headers = { authorization: `Bearer ${await tokenFor("demo", JWT_SECRET)}` };
  const body = new URLSearchParams({ title: "Second" });
  await fetch(`${url}/orgs/demo/issues`, { method: "POST", headers, body });
  expect(
    await json(fetch(`${url}/orgs/demo/issues`, { headers: { "x-api-key": "sample" } })),
  ).toMatchObject({
    items: [{ number: 1, title: "Grüße" }, { number: 2 }],
  });
});
