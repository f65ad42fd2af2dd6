import { randomBytes } from "node:crypto";
import { get } from "node:http";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import {
  brotliCompressSync,
  brotliDecompressSync,
  deflateSync,
  gunzipSync,
  gzipSync,
  inflateSync,
} from "node:zlib";
import { describe, expect, test } from "vitest";
import { cors, secureHeaders } from "wholly/middleware";
import { listen, makeApp } from "../support/drivers.ts";

/** A zstd frame of one uncompressed block (RFC 8878), which Node 20 can neither make nor read. */
const ZSTD_HEAD = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x58]);
const zstd = (bytes) => {
  const block = Buffer.alloc(3);
  block.writeUIntLE((bytes.length << 3) | 1, 0, 3);
  return Buffer.concat([ZSTD_HEAD, block, bytes]);
};
const CODINGS = {
  gzip: [gzipSync, gunzipSync],
  br: [brotliCompressSync, brotliDecompressSync],
  deflate: [deflateSync, inflateSync],
  zstd: [zstd, (bytes) => bytes.subarray(ZSTD_HEAD.length + 3)],
};
const BODIES = {
  text: Buffer.from('{"word":"héllo"} '.repeat(200)),
  short: Buffer.from("ok"),
  picture: Buffer.concat([Buffer.from("\x89PNG\r\n\x1a\n", "latin1"), Buffer.alloc(3000, 0xf7)]),
};
const WAYS = {
  "as it is": (upstream) => upstream,
  cloned: (upstream) => upstream.clone(),
  copied: (upstream) => new Response(upstream.body, upstream),
  "read and copied": async (upstream) =>
    new Response(await upstream.arrayBuffer(), { headers: upstream.headers }),
  "header by header"(upstream, c) {
    for (const [name, value] of upstream.headers) c.res.headers.set(name, value);
    return upstream.body;
  },
  "as bytes": (upstream, c) => WAYS["header by header"](upstream, c) && upstream.arrayBuffer(),
  "as a Node stream": (upstream, c) => Readable.fromWeb(WAYS["header by header"](upstream, c)),
};

/** Node's own client, which inflates nothing. */
async function decoded(url) {
  const response = await new Promise((resolve) => get(url, { agent: false }, resolve));
  const bytes = await buffer(response);
  return CODINGS[response.headers["content-encoding"]]?.[1](bytes) ?? bytes;
}

describe.each(Object.keys(WAYS))("a fetched response that is passed on %s", (way) => {
  test.each(Object.keys(CODINGS))("is labelled by the bytes that are sent (%s)", async (coding) => {
    const [upstream, proxy] = [makeApp(), makeApp()];
    upstream.app.get("/:body", (c) => {
      c.res.headers.set("content-encoding", coding);
      return CODINGS[coding][0](BODIES[c.params.body]);
    });
    const { url: inner } = await listen(upstream.app);
    proxy.app.get("/:body", async (c) => WAYS[way](await fetch(inner + c.path), c));
    const { url } = await listen(proxy.app);
    for (const [name, body] of Object.entries(BODIES))
      expect(await decoded(`${url}/${name}`)).toEqual(body);
  });
});

test.each(Object.keys(CODINGS))(
  "a Response that really holds %s keeps its label and length",
  async (coding) => {
    const { app } = makeApp();
    for (const [at, plain] of [
      ...Object.values(BODIES),
      randomBytes(5000),
      Buffer.alloc(100_000),
    ].entries()) {
      const bytes = CODINGS[coding][0](plain);
      const headers = { "content-encoding": coding, "content-length": String(bytes.length) };
      app.get(`/${at}`, () => new Response(bytes, { headers }));
      const response = await app.request(`/${at}`);
      expect(Object.fromEntries(response.headers)).toMatchObject(headers);
      expect(Buffer.from(await response.arrayBuffer())).toEqual(bytes);
    }
  },
);

test.each(["as it is", "copied"])(
  "the app's CORS and security headers win over those passed on %s",
  async (way) => {
    const [upstream, proxy] = [makeApp(), makeApp()];
    const theirs = {
      "access-control-allow-origin": "*",
      "x-frame-options": "ALLOWALL",
      "permissions-policy": "camera=()",
    };
    upstream.app.get("/", () => new Response("x", { headers: theirs }));
    const { url } = await listen(upstream.app);
    const pass = async () => WAYS[way](await fetch(url));
    const use = [secureHeaders(), cors({ origin: "https://app.example", credentials: true })];
    proxy.app.get("/guarded", { use }, pass);
    proxy.app.get("/own", { use }, () => new Response("x", { headers: theirs }));
    proxy.app.get("/plain", pass);
    const seen = async (path, origin) => {
      const { headers } = await proxy.app.request(path, { headers: { origin } });
      return Object.keys(theirs).map((name) => headers.get(name));
    };
    expect(await seen("/guarded", "https://app.example")).toEqual([
      "https://app.example",
      "SAMEORIGIN",
      "camera=()",
    ]);
    expect(await seen("/guarded", "https://evil.example")).toEqual([
      null,
      "SAMEORIGIN",
      "camera=()",
    ]);
    for (const path of ["/own", "/plain"])
      expect(await seen(path, "https://evil.example")).toEqual(Object.values(theirs));
  },
);

test("a copy can tighten the app's policy, since the route may have set that itself", async () => {
  const [upstream, proxy] = [makeApp(), makeApp()];
  upstream.app.get("/", () => "a user's page");
  const { url } = await listen(upstream.app);
  proxy.app.use(secureHeaders()).get("/", async () => {
    const copy = WAYS.copied(await fetch(url));
    copy.headers.set("content-security-policy", "sandbox");
    copy.headers.set("x-frame-options", "DENY");
    return copy;
  });
  const { headers } = await proxy.app.request("/");
  expect(headers.get("content-security-policy")).toMatch(/object-src 'none'.*, sandbox$/);
  expect(headers.get("x-frame-options")).toBe("DENY");
});
