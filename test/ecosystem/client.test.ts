import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { HttpError } from "wholly";
import { ClientError, createClient, defineRoute } from "wholly/client";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";

const echo = defineRoute({
  method: "POST",
  path: "/echo/:id",
  query: z.object({ tag: z.array(z.string()).default([]) }),
  body: z.object({ title: z.string(), file: z.file().optional() }),
});
const route = (path, more) => defineRoute({ method: "GET", path, ...more });

describe.each(["app.fetch", "a socket"])("over %s", (transport) => {
  async function start(options) {
    const { app } = makeApp({ basePath: "/api" });
    app.add(echo, (c) => ({
      ...c.params,
      ...c.query,
      title: c.body.title,
      file: c.body.file?.name,
      token: c.header("x-token"),
    }));
    const target =
      transport === "a socket"
        ? { baseUrl: `${(await listen(app)).url}/api/` }
        : { baseUrl: "http://test/api", fetch: app.fetch };
    return { app, client: createClient({ ...target, ...options }) };
  }

  test("a call carries params, query, headers and a JSON or multipart body", async () => {
    const { client } = await start({ headers: async () => ({ "x-token": "t" }) });
    const input = { params: { id: "a/b é" }, query: { tag: ["x y"] } };
    expect(await client.call(echo, { ...input, body: { title: "é" } })).toEqual({
      id: "a/b é",
      tag: ["x y"],
      title: "é",
      token: "t",
    });
    expect(
      await client.call(echo, { ...input, body: { title: "é", file: new File(["x"], "a.txt") } }),
    ).toMatchObject({ file: "a.txt" });
    await expect(client.call(echo, { params: { id: ".." }, body: {} })).rejects.toThrow(
      /Cannot call POST \/echo\/:id/,
    );
  });

  test.each([
    [route("/date", { response: z.date() }), new Date(0), "1970-01-01T00:00:00.000Z"],
    [route("/string", { response: z.string() }), "text", "text"],
    [route("/text"), "text", "text"],
    [route("/bytes"), new Uint8Array([1]), new Uint8Array([1])],
    [route("/nothing"), undefined, undefined],
  ])("the result is the body as it arrives (%#)", async (definition, value, result) => {
    const { app, client } = await start();
    app.add(definition, () => value);
    expect(await client.call(definition)).toEqual(result);
  });

  test("an error status rejects with the problem, or with one made from the status", async () => {
    const { app, client } = await start();
    app.get("/proxy", () => new Response("<h1>Bad Gateway</h1>", { status: 502 }));
    const error = await client
      .call(echo, { params: { id: 1 }, body: {} })
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ClientError);
    expect(error).toMatchObject({
      status: 422,
      problem: { errors: [{ in: "body", path: "title" }] },
    });
    const other = await client.call(route("/proxy")).catch((thrown) => thrown);
    expect([other.problem.status, await other.response.text()]).toEqual([
      502,
      "<h1>Bad Gateway</h1>",
    ]);
  });

  test("a timeout and a signal end a call, even if the route ignores them", async () => {
    const { app, client } = await start({ timeout: 100 });
    app.get("/slow", () => sleep(1000, ""));
    await expect(client.call(route("/slow"))).rejects.toMatchObject({ name: "TimeoutError" });
    const leaving = new AbortController();
    const call = client.call(route("/slow"), { signal: leaving.signal });
    leaving.abort("left");
    await expect(call).rejects.toBe("left");
  });

  test("interceptors wrap in order, and can retry", async () => {
    const seen = [];
    const retry = async (request, next) =>
      (await next(request.clone())).ok ? expect.unreachable() : next(request);
    const record = (request, next) => next(request).finally(() => seen.push(request.method));
    const { app, client } = await start({ interceptors: [retry, record] });
    app.get("/flaky", () => (seen.length === 0 ? Promise.reject(new HttpError(429)) : "second"));
    expect([await client.call(route("/flaky")), seen]).toEqual(["second", ["GET", "GET"]]);
  });
});

test.each(["wholly/client", "wholly"])(
  "with defineRoute from %s, a browser bundle holds no server code",
  async (source) => {
    const contents = `export { createClient } from "wholly/client"; export { defineRoute } from "${source}";`;
    const { outputFiles, metafile } = await build({
      stdin: { contents, resolveDir: ROOT },
      bundle: true,
      minify: true,
      format: "esm",
      write: false,
      metafile: true,
    });
    const bundled = Object.keys(Object.values(metafile.outputs)[0].inputs);
    expect(
      bundled.filter((path) => /lifecycle|i18n|node_modules\/(?!path-to-regexp)/.test(path)),
    ).toEqual([]);
    expect(outputFiles[0].contents.length).toBeLessThan(10_000);
  },
);
