import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { WebSocket } from "ws";
import { runtimeClient } from "../lambda/install.js";
import { ROOT, readFolder } from "../support/folders.ts";
import { TARGETS } from "../support/targets.ts";

const outer = mkdtempSync(join(tmpdir(), "wholly-"));
const SITE = join(ROOT, "test/fixtures/build/site");
const printed = {};

// The outputs leave the project, which is then deleted.
beforeAll(() => {
  runtimeClient();
  const cwd = join(outer, "project");
  cpSync(SITE, cwd, { recursive: true });
  const copy = (from, path) =>
    cpSync(join(from, path), join(cwd, path), { recursive: true, verbatimSymlinks: true });
  copy(inject("installed"), "node_modules");
  for (const name of ["zod", "ws", "swagger-ui-dist"]) copy(ROOT, `node_modules/${name}`);
  for (const target of Object.keys(TARGETS)) {
    const args = ["build", "app.ts", "--target", target, "--base-url", "https://example.com"];
    const env = { ...process.env, STAGE: "build" };
    printed[target] = execFileSync(
      "bash",
      ["-c", `node_modules/.bin/wholly ${args.join(" ")} 2>&1`],
      { cwd, env, encoding: "utf8" },
    );
    renameSync(join(cwd, "dist"), join(outer, target));
  }
  rmSync(cwd, { recursive: true });
}, 900_000);
afterAll(() => rmSync(outer, { recursive: true, force: true }));

describe.each(Object.keys(TARGETS))("a site that is built for %s", (target) => {
  const isLambda = target === "lambda";
  let server = null;
  beforeAll(async () => {
    server = await TARGETS[target](join(outer, target), {
      STAGE: "live",
      SESSION_SECRET: "s".repeat(32),
    });
  });
  afterAll(() => server?.stop());
  const ask = (path, init) => fetch(server.url + path, init);
  const text = async (path, init) => (await ask(path, init)).text();
  const json = async (path, init) => (await ask(path, init)).json();
  const post = (body, type) => ({
    method: "POST",
    body,
    headers: type ? { "content-type": type } : {},
  });
  const logged = (pattern) => expect.poll(server.log, { timeout: 10_000 }).toMatch(pattern);

  test("runs onStart once, before the first requests", async () => {
    const answers = await Promise.all([json("/api/seen"), json("/api/seen")]);
    expect(answers.map(({ starts }) => starts)).toEqual([1, 1]);
  });

  test("has its pages as they were rendered at build time, with their headers", async () => {
    const response = await ask("/de/");
    expect(await response.text()).toContain("Hallo, 2");
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "text/html; charset=utf-8",
      "x-stage": "build",
      "x-module": "static",
      "x-content-type-options": "nosniff",
    });
    expect(await text("/de/artikel/größe")).toContain("größe");
    expect(await json("/search.json")).toEqual([1]);
  });

  test("answers HEAD and conditional requests for a page", async () => {
    const head = await ask("/en/contact/", { method: "HEAD" });
    expect(head.status).toBe(200);
    const headers = { "if-none-match": head.headers.get("etag"), "cache-control": "max-age=0" };
    expect((await ask("/en/contact/", { headers })).status).toBe(304);
  });

  test("serves every URL of its sitemap without a redirect", async () => {
    const paths = (await text("/sitemap.xml")).match(/(?<=<loc>https:\/\/example.com)[^<]*/g);
    expect(paths).toHaveLength(8);
    for (const path of paths)
      expect((await ask(path, { redirect: "manual" })).status, path).toBe(200);
  });

  test("keeps a static redirect", async () => {
    const response = await ask("/de/old", { redirect: "manual" });
    expect(response.status).toBe(301);
    expect(response.headers.get("location")).toBe("/de/kontakt");
  });

  test("gives a live page the menu, the messages and the hashed names of the static module", async () => {
    const response = await ask("/de/now");
    const page = await response.text();
    expect(response.headers.get("x-stage")).toBe("live");
    expect(response.headers.get("x-module")).toBe(null);
    expect(page).toContain("Ein Freund");
    expect(page).toContain('href="/de/artikel/gr%C3%B6%C3%9Fe"');
    const style = await ask(/\/assets\/site\.\w+\.hashed\.css/.exec(page)[0]);
    expect(await style.text()).toContain("teal");
    expect(style.headers.get("cache-control")).toContain("immutable");
  });

  test("lets a browser navigate to a live route", async () => {
    const headers = { accept: "text/html", "sec-fetch-mode": "navigate" };
    expect(await text("/en/now", { headers })).toContain("A boyfriend");
  });

  test.each(["/de/kontakt", "/de/kontakt/"])(
    "takes a form at %s, which is a file too",
    async (path) => {
      expect(await text(path, post(new URLSearchParams({ name: "Jörg" })))).toBe("Hallo, Jörg");
    },
  );

  test("translates zod's messages", async () => {
    const { errors } = await json("/de/kontakt", post(new URLSearchParams({ name: "J" })));
    expect(errors[0].message).toMatch(/^Zu klein/);
  });

  test("keeps a password out of a form that comes back", async () => {
    const init = {
      ...post(new URLSearchParams({ password: "secret" })),
      headers: { accept: "text/html" },
    };
    expect(await text("/en/login", init)).toBe('<input type="password" name="password" value="">');
  });

  test.each([
    ["/", "de-AT", "/de/"],
    ["/", "fr, en;q=0.5", "/en/"],
    ["/contact", "de", "/de/kontakt"],
  ])("leads from %s to the page of a reader of %s", async (path, language, location) => {
    const response = await ask(path, {
      headers: { "accept-language": language },
      redirect: "manual",
    });
    expect(response.status).toBe(302);
    expect(response.headers.get("location")).toBe(location);
  });

  test.each(["/de/artikel/fehlt", "/de/nirgends"])("has a translated 404 at %s", async (path) => {
    const response = await ask(path, {
      headers: { accept: "text/html", "sec-fetch-mode": "navigate" },
    });
    expect(response.status).toBe(404);
    expect(await response.text()).toContain("Nicht gefunden");
  });

  test("does not let caches keep a missing asset", async () => {
    const response = await ask("/assets/site.000000000000.hashed.css");
    expect(response.status).toBe(404);
    expect(`${response.headers.get("cache-control")}`).not.toContain("immutable");
  });

  test("knows the client's address, query and cookies", async () => {
    const headers = { cookie: "a=1; b=%C3%B6", "x-forwarded-for": "203.0.113.9" };
    expect(await json("/api/request?tag=a%2Cb&tag=c+d", { headers })).toEqual({
      ip: "127.0.0.1",
      query: { tag: ["a,b", "c d"] },
      cookies: { a: "1", b: "ö" },
      post: "/en/posts/a",
    });
  });

  test("sets several cookies, and keeps a session whose secret came late", async () => {
    const cookies = (await ask("/api/cookies")).headers.getSetCookie();
    expect(cookies.map((line) => line.split("=")[0])).toEqual(["a", "b", "session"]);
    expect(await json("/api/cookies", { headers: { cookie: cookies[2].split(";")[0] } })).toEqual({
      visits: 2,
    });
  });

  test("passes bytes through, also as an upload", async () => {
    const bytes = Uint8Array.from({ length: 5000 }, (_, at) => at * 7);
    const form = new FormData();
    form.set("file", new File([bytes], "größe.bin"));
    for (const [path, body] of [
      ["/api/bytes", bytes],
      ["/api/upload", form],
    ])
      expect(new Uint8Array(await (await ask(path, post(body))).arrayBuffer()), path).toEqual(
        bytes,
      );
  });

  test("reads a legacy charset", async () => {
    expect(
      await text(
        "/api/text",
        post(Uint8Array.of(0x82, 0xa0), "application/x-note; charset=shift_jis"),
      ),
    ).toBe("あ");
  });

  test("finishes background work", async () => {
    await ask("/api/later?ms=200", post());
    // Lambda freezes a function that has answered, so there it must be done by now.
    if (!isLambda)
      await expect
        .poll(() => json("/api/seen"), { timeout: 10_000 })
        .toMatchObject({ finished: 1 });
    expect(await json("/api/seen")).toMatchObject({ finished: 1 });
  });

  test("gives c.fetch a static page", async () => {
    expect(await text("/api/page")).toContain('href="https://example.com/en/posts/first/"');
  });

  test("serves Swagger UI", async () => {
    expect(await text("/docs/ui.js")).toBe(
      readFileSync(join(ROOT, "node_modules/swagger-ui-dist/swagger-ui-bundle.js"), "utf8"),
    );
    expect(await text("/docs/ui.css")).toContain(".swagger-ui");
  });

  test("logs stacks that point to the source", async () => {
    expect((await ask("/api/fail")).status).toBe(500);
    const line =
      readFileSync(join(SITE, "app.ts"), "utf8")
        .split("\n")
        .findIndex((each) => each.includes("On purpose")) + 1;
    await logged(new RegExp(`On purpose\\.\\s+at (\\S+ \\()?app\\.ts:${line}:9`));
  });

  test("sends a stream", async () => {
    expect(await text("/api/stream")).toBe("ab");
  });

  test.skipIf(isLambda)("sends events, and accepts a WebSocket", async () => {
    expect(await text("/api/events")).toContain("data: 1");
    const socket = new WebSocket(`${server.url}/api/socket`);
    await once(socket, "open");
    socket.send("echo");
    expect(`${(await once(socket, "message"))[0]}`).toBe("echo");
    socket.close();
  });

  test.runIf(isLambda).each([
    ["/api/events", "Server-sent events"],
    ["/api/socket", "WebSockets"],
  ])("says why %s cannot work", async (path, what) => {
    expect(await json(path)).toMatchObject({
      status: 501,
      detail: expect.stringMatching(`^${what} .* Lambda`),
    });
    expect(printed.lambda).toMatch(
      /app\.ts:\d+: Lambda sends only whole responses, so (sse|websocket)\(\)/,
    );
  });

  test.runIf(isLambda).each([
    ["/api/stream?fails=1", "The stream broke"],
    ["/api/large", "ends at 6 MB"],
  ])("makes a whole error of %s", async (path, cause) => {
    expect(await json(path)).toMatchObject({ status: 500 });
    await logged(cause);
  });

  test.runIf(isLambda)(
    "answers before the timeout, if background work would outlast it",
    async () => {
      expect(
        (await ask("/api/later?ms=600000", { method: "POST", headers: { "x-timeout": "1000" } }))
          .status,
      ).toBe(204);
      await logged("Background work was cut short");
    },
  );

  test.runIf(isLambda)("refuses an event of payload format 1.0", async () => {
    const { outcome, result } = await server.invoke({
      httpMethod: "GET",
      path: "/",
      requestContext: {},
    });
    expect(outcome).toBe("error");
    expect(result.errorMessage).toContain("payload format 2.0");
  });

  test("holds nothing that the function cannot use", () => {
    const code = Object.entries(readFolder(join(outer, target)))
      .flatMap(([name, content]) => (/\.[cm]?js$/.test(name) ? content : []))
      .join();
    expect(code).toContain("Nicht gefunden");
    for (const unused of ["ONLY_AT_BUILD_TIME", "見つかりません", "Trop petit", "maxPages"])
      expect(code.includes(unused), unused).toBe(false);
  });

  test("was reported route by route", () => {
    expect(printed[target]).toMatch(/^static +GET +\/posts\/:slug +4 files, [\d.]+ kB$/m);
    expect(printed[target]).toMatch(/^live +POST +\/contact$/m);
    expect(printed[target]).toMatch(
      /does not protect them: secureHeaders, compress, session, stamp, an unnamed/,
    );
    expect(printed[target]).toMatch(
      /app\.ts:\d+: rateLimit\(\) counts requests in memory, which is per instance/,
    );
  });
});
