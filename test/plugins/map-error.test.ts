import { expect, test } from "vitest";
import { defineError, Handler, HttpError } from "wholly";
import { json, makeApp, onBothDrivers, status } from "../support/drivers.ts";

const Taken = defineError({ status: 409, code: "taken", detail: "taken" });
const failsWith = (code) => () => Promise.reject(Object.assign(new Error(`db: ${code}`), { code }));
const maps = (code, error) => (thrown) => (thrown.code === code ? error : undefined);

onBothDrivers((start) => {
  test("a mapped error takes the other's place: in the answer, the log and for observers", async () => {
    const taken = new Taken();
    const { app, request, logs, outcomes } = await start({
      mapError: maps("23505", taken),
      messages: { en: { taken: "That name is taken." } },
    });
    app.get("/", failsWith("23505"));
    expect(await json(request("/"))).toMatchObject({
      status: 409,
      code: "taken",
      detail: "That name is taken.",
    });
    expect(logs).toEqual([]);
    await expect.poll(() => outcomes[0]?.error).toBe(taken);
  });
});

test("the innermost is asked first, and only for its own routes", async () => {
  const { app } = makeApp({ mapError: (thrown) => thrown.code && new HttpError(400) });
  const mounted = new Handler({ mapError: maps("b", new HttpError(410)) });
  mounted
    .group("/in", { mapError: maps("a", new HttpError(409)) })
    .get("/:code", (c) => failsWith(c.params.code)());
  app.mount("/", mounted);
  app.get("/out/:code", (c) => failsWith(c.params.code)());
  const paths = ["/in/a", "/in/b", "/in/c", "/out/a", "/missing"];
  expect(await Promise.all(paths.map((path) => status(app.request(path))))).toEqual([
    409, 410, 400, 400, 404,
  ]);
});

test("middleware catches the error as it was thrown, and a hook's is mapped too", async () => {
  const { app } = makeApp({ mapError: maps("a", new HttpError(409)) });
  app.get(
    "/caught",
    { use: [(_, next) => next().catch(({ code }) => ({ code }))] },
    failsWith("a"),
  );
  app.get("/hook", (c) => c.beforeSend(failsWith("a")));
  expect(await json(app.request("/caught"))).toEqual({ code: "a" });
  expect(await status(app.request("/hook"))).toBe(409);
});

test("a mapped 5xx is logged with what it stands for", async () => {
  const down = new HttpError(503);
  const { app, logs } = makeApp({ mapError: maps("down", down) });
  app.get("/", failsWith("down"));
  await app.request("/");
  expect(logs).toMatchObject([{ err: down, mappedFrom: "db: down" }]);
});

test.each([
  ["throws", () => null.code],
  ["is async", async () => Promise.reject(new Error("late"))],
  ["gives a plain error", () => new Error("plain")],
])("one that %s is logged, and the next is asked", async (_, mapError) => {
  const { app, logs } = makeApp({ mapError: () => new HttpError(409) });
  app.group("", { mapError }).get("/", failsWith("a"));
  expect(await status(app.request("/"))).toBe(409);
  expect(logs).toMatchObject([{ message: "mapError failed" }]);
});

test("it must be a function", () => {
  expect(() => new Handler({ mapError: {} })).toThrow("mapError must be a function");
});
