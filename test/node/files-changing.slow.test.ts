import { randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { Agent, get as httpGet } from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { text as readText } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { compress, etag } from "wholly/middleware";
import { files } from "wholly/node";
import { gate, sleep } from "../support/async.ts";
import { header, listen, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";
import { exported, site } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";
import { launch, project, wholly } from "../support/processes.ts";
import { openSocket } from "../support/socket.ts";

const [SMALL, LARGE] = [2000, 300_000];
const FIXED = new Date("1980-01-01T00:00:01Z");
const IDENTITY = { "accept-encoding": "identity" };
const hasProc = fs.existsSync("/proc/self/fd");

/** Runs `act` just before the nth call of a function of `fs`. What it throws, the call fails with. */
function before(call, nth, act) {
  const [owner, name] = call === "realpath" ? [fs.realpath, "native"] : [fs, call];
  const original = owner[name];
  const restore = () => {
    owner[name] = original;
    syncBuiltinESMExports();
  };
  let calls = 0;
  owner[name] = (...values) => {
    if (++calls < nth) return original(...values);
    restore();
    try {
      act();
    } catch (error) {
      return process.nextTick(values.at(-1), error);
    }
    return original(...values);
  };
  syncBuiltinESMExports();
  onTestFinished(restore);
  return { wasReached: () => calls >= nth, restore };
}

const failWith = (code) => () => {
  throw Object.assign(new Error(code), { code });
};

function write(path, content, time) {
  fs.writeFileSync(path, content);
  if (time) fs.utimesSync(path, time, time);
}

function renameOver(path, content, time) {
  write(`${path}.new`, content, time);
  fs.renameSync(`${path}.new`, path);
}

async function expectAllClosed(root) {
  const targetOf = (fd) => fs.promises.readlink(`/proc/self/fd/${fd}`).catch(() => "");
  const open = async () =>
    (await Promise.all(fs.readdirSync("/proc/self/fd").map(targetOf))).filter((path) =>
      path.startsWith(root),
    );
  if (hasProc) await expect.poll(open).toEqual([]);
}

/** The body, or else the status, or "cut". */
const outcomeOf = (asked) =>
  asked.then((response) => (response.ok ? response.text() : response.status)).catch(() => "cut");

onBothDrivers((startEmpty, driver) => {
  async function start(size, time = new Date("2020-02-02")) {
    const started = await startEmpty();
    const root = tempFolder({ "index.html": "fallback" });
    const [path, old] = [join(root, "a.txt"), "a".repeat(size)];
    write(path, old, time);
    const options = { fallback: "index.html", cacheControl: "immutable" };
    started.app.use(compress(), etag());
    started.app.get("/s/*path", files(root, options));
    started.app.get("/one", files(path));
    const get = (headers, url = "/s/a.txt", method = "GET") =>
      started.request(url, { method, headers: { ...IDENTITY, ...headers } });
    return { ...started, root, path, old, get };
  }

  describe.each([SMALL, LARGE])("a file of %i bytes", (size) => {
    test.each([
      ["open", 2, "/s/a.txt"],
      ["open", 0.5, "/one"],
      ["read", 2, "/one"],
      ["read", 0.5, "/s/a.txt"],
    ])(
      "is one whole version if renamed over before %s, at %f of the size",
      async (call, factor, url) => {
        for (const time of [undefined, FIXED]) {
          const { get, path, old, root, logs } = await start(size, time);
          const next = "b".repeat(size * factor);
          const oldTag = await header(get({}, url, "HEAD"), "etag");
          before(call, 1, () => renameOver(path, next, time));
          const response = await get({}, url);
          expect(await response.text()).toBe(call === "open" ? next : old);
          const newTag = await header(get({}, url, "HEAD"), "etag");
          expect([response.headers.get("etag"), logs]).toEqual([
            call === "open" ? newTag : oldTag,
            [],
          ]);
          await expectAllClosed(root);
        }
      },
    );

    test("gives a range only of the version that If-Range names", async () => {
      const { get, path, old } = await start(size);
      const next = "b".repeat(size * 2);
      const resume = async () => ({
        range: "bytes=10-",
        "if-range": await header(get({}, "/one", "HEAD"), "etag"),
      });
      const first = await resume();
      before("read", 1, () => renameOver(path, next));
      expect(await text(get(first))).toBe(old.slice(10));
      const second = await resume();
      before("open", 1, () => renameOver(path, old));
      const response = await get(second);
      expect([response.status, await response.text()]).toEqual([200, old]);
    });

    test.each([
      [0.5, undefined],
      [1, undefined],
      [2, undefined],
      [1, FIXED],
    ])("fails if rewritten in place, at %f of the size and the time %s", async (factor, time) => {
      for (const headers of [{}, { range: "bytes=1-" }, { "accept-encoding": "gzip" }]) {
        const { get, path, root, logs } = await start(size, time);
        // So that the change has another ctime.
        await sleep(20);
        const next = "b".repeat(size * factor);
        before("fstat", time ? 3 : 2, () => write(path, next, time));
        expect(await outcomeOf(get(headers))).toBe(size === SMALL ? 500 : "cut");
        await expect
          .poll(() => logs.map(({ err }) => err.message))
          .toEqual([expect.stringContaining("changed while")]);
        expect(await text(get())).toBe(next);
        await expectAllClosed(root);
      }
    });

    test("is sent as it was if it only grows", async () => {
      const { get, path, old } = await start(size);
      before("read", 1, () => fs.appendFileSync(path, "more"));
      expect(await text(get())).toBe(old);
    });

    test("is a 404 if it goes before it is opened, and stands in for a variant that goes", async () => {
      const { get, path, old, logs } = await start(size);
      write(`${path}.gz`, gzipSync("stale"));
      before("open", 1, () => fs.rmSync(`${path}.gz`));
      expect(await text(get({ "accept-encoding": "gzip" }).then(inflated))).toBe(old);
      before("open", 1, () => fs.rmSync(path));
      expect([await status(get()), await status(get({}, "/one")), logs]).toEqual([404, 404, []]);
    });

    test("with a fixed time is known by its bytes", async () => {
      const [{ get, path }, replica] = [await start(size, FIXED), await start(size, FIXED)];
      const gzip = { "accept-encoding": "gzip" };
      write(`${path}.gz`, gzipSync("one"), FIXED);
      // Long enough for the hashes to be kept.
      await sleep(1100);
      const { headers } = await get({}, "/one", "HEAD");
      const [tag, date] = [headers.get("etag"), FIXED.toUTCString()];
      const packedTag = await header(get(gzip), "etag");
      expect([
        headers.get("last-modified"),
        await header(replica.get({}, "/one", "HEAD"), "etag"),
      ]).toEqual([null, tag]);
      const reading = before("read", 1, () => {});
      expect([await status(get({ "if-none-match": tag })), reading.wasReached()]).toEqual([
        304,
        false,
      ]);

      const next = "b".repeat(size);
      write(path, next, FIXED);
      renameOver(`${path}.gz`, gzipSync("two"), FIXED);
      for (const wait of [0, 1100]) {
        await sleep(wait);
        for (const stale of [
          { "if-none-match": tag },
          { "if-modified-since": date },
          { range: "bytes=1-", "if-range": tag },
          { range: "bytes=1-", "if-range": date },
        ]) {
          expect([await text(get(stale)), await status(get(stale, "/one", "HEAD"))]).toEqual([
            next,
            200,
          ]);
        }
        expect(await status(get({ "if-match": tag }))).toBe(412);
        expect(await text(get({ ...gzip, "if-none-match": packedTag }).then(inflated))).toBe("two");
      }
    });

    test.each([
      ["realpath", "ENOMEM"],
      ["stat", "EIO"],
      ["open", "EMFILE"],
      ["open", "ENFILE"],
      ["fstat", "EIO"],
      ["read", "EIO"],
    ])("is a logged failure of ours wherever %s gives %s", async (call, code) => {
      for (const [url, time] of [["/s/a.txt"], ["/s/a.txt", FIXED], ["/one"], ["/s/page"]]) {
        const { get, old, root, logs, path } = await start(size, time);
        write(`${path}.br`, "unused");
        const whole = url === "/s/page" ? "fallback" : old;
        for (let nth = 1; ; nth++) {
          const fault = before(call, nth, failWith(code));
          const asked = get({ accept: "text/html" }, url);
          const outcome = await outcomeOf(asked);
          fault.restore();
          if (!fault.wasReached()) {
            expect([outcome, nth > 1]).toEqual([whole, true]);
            break;
          }
          expect([500, "cut"]).toContain(outcome);
          if (outcome === 500) {
            const { headers } = await asked;
            expect([headers.get("cache-control"), headers.get("etag")]).toEqual(["no-store", null]);
          }
          await expect.poll(() => logs.map(({ err }) => err.code)).toEqual(Array(nth).fill(code));
        }
        await expectAllClosed(root);
      }
    });
  });

  const inflated = (response) =>
    driver === "fetch"
      ? new Response(response.body.pipeThrough(new DecompressionStream("gzip")))
      : response;

  test("a single file and its variant follow a link that a deploy swaps", async () => {
    const { app, get } = await start(SMALL);
    const root = tempFolder({
      "1/a.js": "1",
      "1/a.js.gz": gzipSync("1"),
      "2/a.js": "2",
      "2/a.js.gz": gzipSync("2"),
    });
    fs.symlinkSync("1", join(root, "current"));
    app.get("/a.js", files(join(root, "current/a.js")));
    fs.symlinkSync("2", join(root, "next"));
    fs.renameSync(join(root, "next"), join(root, "current"));
    expect(await text(get({ "accept-encoding": "gzip" }, "/a.js").then(inflated))).toBe("2");
  });

  test("a hash that failed is not kept", async () => {
    const { get, old } = await start(SMALL, FIXED);
    await sleep(1100);
    before("read", 1, failWith("EIO"));
    expect([await outcomeOf(get()), await outcomeOf(get())]).toEqual([500, old]);
  });

  test.skipIf(!hasProc)("no answer leaves its file open", async () => {
    const { app, get, root, path, old } = await start(LARGE);
    const route = files(path);
    const after = (then) => ({ use: [(c, next) => next().then(() => then(c))] });
    app.get(
      "/replaced",
      after(() => "other"),
      route,
    );
    app.get("/failed", after(failWith("EOTHER")), route);
    app.get(
      "/emptied",
      after((c) => void Object.assign(c.res, { status: 204 })),
      route,
    );
    app.get("/dropped", (c) => route(c).then(() => "other"));
    app.get("/late", { timeout: 20 }, (c) => route(c).then((body) => sleep(50, body)));
    app.get("/delayed", (c) => route(c).then((body) => sleep(20, body)));
    for (const [code, ...request] of [
      [200, {}, "/one", "HEAD"],
      [200, { "accept-encoding": "gzip" }, "/one", "HEAD"],
      [304, { "if-none-match": "*" }],
      [412, { "if-match": '"other"' }],
      [416, { range: "bytes=999999-" }],
      [200, {}, "/replaced"],
      [500, {}, "/failed"],
      [204, {}, "/emptied"],
      [200, {}, "/dropped"],
      [503, {}, "/late"],
    ]) {
      expect(await status(get(...request))).toBe(code);
      await expectAllClosed(root);
    }
    expect(await text(get({}, "/delayed"))).toBe(old);
    write(path, randomBytes(20_000_000));
    for (const coding of ["identity", "gzip"]) {
      await (await get({ "accept-encoding": coding })).body.cancel();
      await expectAllClosed(root);
    }
  });
});

test.skipIf(!hasProc)("a client that leaves before the answer leaves no file open", async () => {
  const root = tempFolder({ "a.txt": "a".repeat(LARGE) });
  const [{ app, outcomes }, reached] = [makeApp(), gate()];
  app.use((c, next) => {
    reached.open();
    return new Promise((resolve) => c.signal.addEventListener("abort", resolve)).then(next);
  });
  app.get("/*path", files(root));
  const { socket } = await openSocket((await listen(app)).port);
  socket.write("GET /a.txt HTTP/1.1\r\nHost: a\r\n\r\n");
  await reached.opened;
  socket.resetAndDestroy();
  await expect.poll(() => outcomes.length).toBe(1);
  await expectAllClosed(root);
});

test("a file that is replaced while a route holds its response back is a 500, not a cut", async () => {
  const [root, { app, logs }] = [tempFolder({ "a.txt": "a".repeat(200_000) }), makeApp()];
  const send = files(root);
  app.get("/*path", async (c) => {
    const answer = await send(c);
    await sleep(20);
    renameOver(join(root, "a.txt"), "b".repeat(300_000));
    return answer;
  });
  const { url } = await listen(app);
  expect([await status(fetch(`${url}/a.txt`)), logs.length]).toEqual([500, 1]);
  await expectAllClosed(root);
});

test("a download outlasts a drain and a rename", async () => {
  const old = "a".repeat(20_000_000);
  const [root, { app, logs }] = [tempFolder({ "a.txt": old }), makeApp()];
  app.get("/*path", files(root));
  const server = await listen(app, { shutdownTimeout: 30_000 });
  const response = await fetch(`${server.url}/a.txt`);
  const closing = server.close();
  renameOver(join(root, "a.txt"), "b");
  expect([(await response.text()) === old, await closing, logs]).toEqual([true, undefined, []]);
  await expectAllClosed(root);
});

test("an export has one whole version of a file, or fails", async () => {
  const root = tempFolder({ "a.txt": "a".repeat(LARGE) });
  const app = site({ "/": () => "home" });
  app.get("/s/*path", { name: "assets" }, files(root));
  const next = "b".repeat(LARGE * 2);
  before("open", 1, () => renameOver(join(root, "a.txt"), next));
  expect((await exported(app))["s/a.txt"]).toBe(next);
  before("read", 3, () => write(join(root, "a.txt"), "c".repeat(LARGE * 3)));
  await expect(exported(app)).rejects.toThrow(/a\.txt/);
  before("read", 2, failWith("EIO"));
  await expect(exported(app)).rejects.toThrow(/EIO/);
  await expectAllClosed(root);
});

test("a process without descriptors answers 500, and recovers", async () => {
  const cwd = project({
    "public/index.html": "fallback",
    "public/small.txt": "small",
    "public/large.txt": "a".repeat(LARGE),
    "main.js": `import { closeSync, openSync } from "node:fs";
      import { Handler } from "wholly";
      import { files, serve } from "wholly/node";
      const [held, logs] = [[], []];
      const app = new Handler({ logger: { error: ({ err }) => logs.push(err.code) } });
      app.get("/take", () => { try { for (;;) held.push(openSync("main.js")); } catch {} });
      app.get("/give", () => { for (const fd of held.splice(0)) closeSync(fd); return logs; });
      app.get("/*path", files("public", { fallback: "index.html", cacheControl: "immutable" }));
      console.log((await serve(app, { port: 0, host: "127.0.0.1" })).url);`,
  });
  const url = await launch("sh", ["-c", 'ulimit -n 64 && exec "$0" main.js', process.execPath], {
    cwd,
  }).url();
  // One connection, because the server cannot accept another.
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const get = async (path) => {
    const [response] = await once(httpGet(url + path, { agent }), "response");
    return [response.statusCode, response.headers["cache-control"], await readText(response)];
  };
  const paths = ["/small.txt", "/large.txt", "/page"];
  await get("/take");
  for (const path of paths) expect((await get(path)).slice(0, 2)).toEqual([500, "no-store"]);
  expect(JSON.parse((await get("/give"))[2])).toEqual(Array(3).fill("EMFILE"));
  // More requests than it has descriptors.
  for (let round = 0; round < 70; round++)
    for (const path of paths) expect((await get(path))[0]).toBe(200);
});

test("a preview does not take a failing disk for a missing page", async () => {
  const cwd = tempFolder({
    "site/a.html": "page",
    "site/404.html": "missing",
    "fail.cjs": `const fs = require("node:fs");
      const { statSync } = fs;
      fs.statSync = (path, options) => {
        if (/a\\.html$/.test(path) && fs.existsSync("broken")) throw Object.assign(new Error("EIO"), { code: "EIO" });
        return statSync(path, options);
      };`,
    broken: "",
  });
  const env = { NODE_OPTIONS: "--require ./fail.cjs" };
  const url = await wholly(["preview", "site", "--port", "0"], { cwd, env }).url();
  expect(await status(fetch(`${url}/a.html`))).toBe(500);
  fs.rmSync(join(cwd, "broken"));
  expect(await text(fetch(`${url}/a.html`))).toBe("page");
});
