import { expect, test } from "vitest";
import { Handler } from "wholly";
import { json, listen, makeApp } from "../support/drivers.ts";

const CHAIN = {
  "x-forwarded-for": "192.0.2.1, 198.51.100.7, 10.0.0.5",
  "x-forwarded-proto": "https",
  "x-forwarded-host": "example.com",
};
const DIRECT = expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/);

test.each([
  [undefined, CHAIN, "127.0.0.1", DIRECT],
  [["10.0.0.0/8"], CHAIN, "127.0.0.1", DIRECT],
  [1, CHAIN, "10.0.0.5", "https://example.com"],
  [2, CHAIN, "198.51.100.7", "https://example.com"],
  [9, CHAIN, "192.0.2.1", "https://example.com"],
  [["127.0.0.1", "10.0.0.0/8", "fd00::/8"], CHAIN, "198.51.100.7", "https://example.com"],
  [1, { "x-forwarded-for": "[2001:DB8::1]:443" }, "2001:db8::1", DIRECT],
  [1, { "x-forwarded-for": "192.0.2.1:5000" }, "192.0.2.1", DIRECT],
  [1, { "x-forwarded-for": "::ffff:192.0.2.1" }, "192.0.2.1", DIRECT],
  [1, { "x-forwarded-for": "<b>", "x-forwarded-proto": "javascript" }, "127.0.0.1", DIRECT],
  [
    1,
    { "x-forwarded-for": "192.0.2.1", "x-forwarded-host": "forged.example, example.com" },
    "192.0.2.1",
    "http://example.com",
  ],
  [
    1,
    { forwarded: 'for=192.0.2.9;host=forged, For="[2001:db8::2]";proto=https;host=example.com' },
    "2001:db8::2",
    "https://example.com",
  ],
  [
    1,
    { "x-forwarded-for": "192.0.2.1", forwarded: "for=192.0.2.9;host=forged" },
    "192.0.2.1",
    DIRECT,
  ],
])("trustProxy %j with %j", async (trustProxy, headers, ip, origin) => {
  const app = new Handler({ trustProxy });
  app.get("/", (c) => [c.ip, c.url.origin]);
  expect(await json(fetch((await listen(app)).url, { headers }))).toEqual([ip, origin]);
});

test.each([
  ['for=203.0.113.9;host="a,for=10.0.0.1"', "203.0.113.9"],
  ['host="a;for=10.0.0.1";for=203.0.113.9', "203.0.113.9"],
  ['for=203.0.113.9;x="a\\",for=10.0.0.1"', "203.0.113.9"],
  ['for=203.0.113.9;x="a,\\\\"', "203.0.113.9"],
  ['for=10.0.0.1;x="open, for=203.0.113.9', "203.0.113.9"],
  ['for=10.0.0.1, For="[2001:db8::1]:4711"', "2001:db8::1"],
])("Forwarded: %s is from %s", async (forwarded, ip) => {
  const { app } = makeApp({ trustProxy: 1 });
  app.get("/", (c) => c.ip);
  expect(await (await app.request("/", { headers: { forwarded } })).text()).toBe(ip);
});
