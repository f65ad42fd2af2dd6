import fc from "fast-check";
import { expect, test } from "vitest";
import { formDecoder, jsonDecoder, jsonEncoder, multipartDecoder, textDecoder } from "wholly";
import { basicAuth, compress, cors, csrf, etag, secureHeaders, session } from "wholly/middleware";
import { files } from "wholly/node";
import { accessLog } from "wholly/observe";
import { tracing } from "wholly/observe/otel";
import { xmlDecoder, xmlEncoder } from "wholly/xml";
import { z } from "zod";
import { listen, makeApp, post, status } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { holds, sharpText } from "../support/property.ts";
import { openSocket } from "../support/socket.ts";

/** An app that touches everything that a client can send. */
function curiousApp() {
  const made = makeApp({
    locales: ["en", "de", "ar"],
    localeFrom: { query: true, cookie: true },
    trustProxy: ["127.0.0.0/8", "10.0.0.0/8"],
    encoders: [jsonEncoder, xmlEncoder()],
    decoders: [jsonDecoder, formDecoder, multipartDecoder, textDecoder, xmlDecoder()],
    observers: [accessLog({ write: () => {} }), tracing()],
  });
  const { app } = made;
  app.use(
    secureHeaders(),
    cors({ origin: () => true }),
    csrf(),
    compress({ threshold: 0 }),
    etag(),
    session({ secret: "s".repeat(32) }),
  );
  app.get("/files/*path", files(tempFolder({ "a.txt": "hello", "b/index.html": "" })));
  app.get("/guarded", { use: [basicAuth({ users: { a: "b" } })] }, () => "");
  app.post(
    "/checked",
    { body: z.object({ a: z.array(z.object({ b: z.string() })) }) },
    (c) => c.body,
  );
  app.group("", { host: "*.example.com" }).get("/:a.:b", (c) => c.params);
  app.mount("/mounted", async (request) => new Response(await request.arrayBuffer()));
  app.all("/all/*rest", async (c) => [
    c.params,
    c.query,
    c.cookies,
    c.headers,
    c.ip,
    c.url,
    c.locale,
    await c.decode(),
  ]);
  return made;
}

const SAMPLES = {
  accept: ["text/html", "application/xml", "*/*;q=", 'a/b;c="', "/"],
  "accept-language": ["de", "*", "en_US", "x-", "und", "i-klingon", "en-u-nu-arab", "root"],
  "accept-encoding": ["br", "gzip;q=0", "*;q=0"],
  "content-type": [
    "application/json",
    "application/xml",
    "text/plain;charset=",
    "application/x-www-form-urlencoded; charset=gbk",
    "multipart/form-data; boundary=b",
    "text/plain;charset=utf-16",
    "text/plain;charset=replacement",
  ],
  "content-encoding": ["gzip", "br", "deflate", "constructor"],
  cookie: ["session=a.b.c.d.e", "lang=%", "=;;"],
  authorization: ["Basic ", "Basic YTpi"],
  origin: ["null", "http://a"],
  range: ["bytes=0-", "bytes=-", "bytes=99999999999999999999999-"],
  "if-none-match": ["*", 'W/"'],
  "if-range": [""],
  "if-modified-since": ["0"],
  "x-forwarded-for": ["10.0.0.1", "::ffff:1.2.3.4", "fe80::1%eth0", "[", "1.2.3.4.5", "::1.2.3.4"],
  "x-forwarded-host": ["a.example.com", "xn--", ":", "1.2.3.4.5"],
  "x-forwarded-proto": ["https"],
  forwarded: ['for="', "host=;proto="],
  "x-request-id": ["<"],
  "access-control-request-method": ["PUT"],
  "access-control-request-headers": ["a"],
};
const BODIES = [
  '{"a":[{"b":"c"}]}',
  "a=1&a=%",
  "<n><a><b>c</b></a></n>",
  "<n a='&#0;'>",
  '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--b--\r\n',
  "\xff\xfe",
];

const spoilt = (samples) =>
  fc
    .tuple(fc.constantFrom(...samples), fc.oneof(fc.constant(""), sharpText), fc.nat(40))
    .map(([sample, noise, at]) => sample.slice(0, at) + noise + sample.slice(at));
const headerValue = (samples) =>
  spoilt(samples).map((text) => text.replace(/[^\x20-\x7e\x80-\xff]/g, "~"));
const requests = fc.record({
  method: fc.constantFrom("GET", "GET", "POST", "POST", "HEAD", "OPTIONS", "DELETE", "TRACE"),
  path: fc
    .tuple(
      fc.constantFrom(
        "/",
        "/files/",
        "/files/a.txt",
        "/files/b",
        "/guarded",
        "/checked",
        "/mounted/",
        "/all/a",
        "/all/a?",
      ),
      fc.oneof(fc.constant(""), sharpText),
    )
    .map((parts) => parts.join("").replace(/[^\x21-\x7e]+/gu, encodeURIComponent)),
  headers: fc.record(
    Object.fromEntries(
      Object.entries(SAMPLES).map(([name, samples]) => [
        name,
        fc.option(headerValue(samples), { freq: 2 }),
      ]),
    ),
  ),
  body: spoilt(BODIES).map((text) => Buffer.from(text, "latin1")),
});
const given = (headers) => Object.entries(headers).filter(([, value]) => value !== null);

test("nothing that a client sends over a socket causes a 500", async () => {
  const { app, logs } = curiousApp();
  const { port } = await listen(app);
  const statuses = new Set();
  await holds(
    [requests],
    async ({ method, path, headers, body }) => {
      const wire = await openSocket(port);
      const lines = [
        ["host", "test"],
        ["connection", "close"],
        ["content-length", body.length],
        ...given(headers),
      ].map((pair) => pair.join(": "));
      wire.socket.write(
        Buffer.concat([
          Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join("\r\n")}\r\n\r\n`, "latin1"),
          body,
        ]),
      );
      await wire.closed;
      expect(logs).toEqual([]);
      expect(wire.received).toMatch(/^HTTP\/1.1 [234]/);
      statuses.add(wire.received.slice(9, 12));
    },
    1000,
  );
  expect([...statuses]).toEqual(expect.arrayContaining(["200", "400", "404", "405", "415"]));
});

test("nor does anything in a web Request", async () => {
  const { app, logs } = curiousApp();
  await holds(
    [requests.filter(({ method }) => method !== "TRACE")],
    async ({ method, path, headers, body }) => {
      const response = await app.request(path, {
        method,
        headers: given(headers),
        body: /GET|HEAD/.test(method) ? undefined : body,
      });
      await response.arrayBuffer();
      expect([response.status < 500, logs]).toEqual([true, []]);
    },
    1000,
  );
});

test("nor does any body, and invalid bytes never become U+FFFD", async () => {
  const { app, logs } = curiousApp();
  await holds(
    [
      fc.constantFrom(...SAMPLES["content-type"]),
      spoilt(BODIES),
      fc.constantFrom("/checked", "/all/a"),
    ],
    async (type, source, path) => {
      const response = await app.request(path, post(Buffer.from(source, "latin1"), type));
      expect([response.status < 500, logs]).toEqual([true, []]);
      expect(await response.text()).not.toContain("\ufffd");
    },
    1500,
  );
});

test("JSON is accepted exactly when it is JSON", async () => {
  const { app } = curiousApp();
  await holds(
    [fc.json({ maxDepth: 4 }), fc.nat(30), fc.constantFrom("", ",", '"', "]", "\\", "0", " ")],
    async (source, at, noise) => {
      const text = (source.slice(0, at) + noise + source.slice(at)).toWellFormed();
      const isJson = await Promise.resolve(text)
        .then(JSON.parse)
        .then(
          () => true,
          () => false,
        );
      expect(await status(app.request("/all/a", post(text)))).toBe(isJson ? 200 : 400);
    },
  );
});
