import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { gzipSync } from "node:zlib";
import { formDecoder, Handler, jsonDecoder, multipartDecoder } from "../dist/index.js";
import { xmlDecoder } from "../dist/xml/index.js";
import { here, median, printTable } from "./measure.js";

const MB = 1_000_000;
const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=b";
const typed = (type, body, more) => ({
  body: Buffer.from(body),
  headers: { "content-type": type, ...more },
});
const json = (size) => `[${'{"name":"Ada","tags":["a","b"]},'.repeat(size / 32)}0]`;
const gzipped = (body) => typed("application/json", gzipSync(body), { "content-encoding": "gzip" });
const part = (head, content) =>
  `--b\r\nContent-Disposition: form-data; name="a"${head}\r\n\r\n${content}\r\n`;

/** Each makes a request of `scale` times the usual size, which is about the default limit. */
const BELOW = {
  "JSON, 1 MB": (scale) => typed("application/json", json(scale * MB)),
  "JSON, 64 levels, 1 MB": (scale) =>
    typed(
      "application/json",
      `[${`${"[".repeat(63 * scale)}${"]".repeat(63 * scale) || 0},`.repeat(7800)}0]`,
    ),
  "gzip, inflating to 1 MB": (scale) => gzipped(json(scale * MB)),
  "XML, 1 MB": (scale) =>
    typed(
      "application/xml",
      `<n>${"<a><name>Ada</name><t>a</t></a>\n".repeat((scale * MB) / 32)}</n>`,
    ),
  "form, 1,000 fields": (scale) =>
    typed(FORM, `a=${"caf%C3%A9+".repeat(99)}&`.repeat(1000 * scale)),
  "multipart, 1,000 fields": (scale) =>
    typed(MULTIPART, `${part("", "x".repeat(900)).repeat(1000 * scale)}--b--`),
  "multipart, a file of 32 MB": (scale) =>
    typed(MULTIPART, `${part('; filename="a"', "x".repeat(32 * MB * scale))}--b--`),
  "response, 6 MB in pieces": (scale) => ({ headers: { pieces: 60_000 * scale } }),
};

const PAST = {
  "10 MB of JSON": () => typed("application/json", json(10 * MB)),
  "gzip that inflates to 500 MB": () => gzipped(Buffer.alloc(500 * MB)),
  "JSON of a million levels": () => typed("application/json", "[".repeat(MB)),
  "XML of 300,000 levels": () => typed("application/xml", "<a>".repeat(300_000)),
  "a form of 500,000 fields": () => typed(FORM, "a&".repeat(500_000)),
  "multipart of 500,000 fields": () => typed(MULTIPART, `${part("", "").repeat(500_000)}--b--`),
};

/** Runs in a process of its own, so that the peak memory is this case's. */
export async function measureOne(name, scale) {
  const limits = name in BELOW ? { body: 1e9, multipart: 1e9, fields: 1e5, depth: 1000 } : {};
  const app = new Handler({
    limits,
    decoders: [jsonDecoder, formDecoder, multipartDecoder, xmlDecoder()],
  });
  app.post("/", async (c) => {
    await c.decode();
    for (let left = Number(c.header("pieces") ?? 0); left > 0; left--) c.res.write("x".repeat(100));
  });
  const init = { method: "POST", ...(BELOW[name] ?? PAST[name])(scale) };
  const times = [];
  for (let round = 0; round < 5; round++) {
    const request = new Request("http://localhost/", init);
    globalThis.gc();
    const startedAt = performance.now();
    const response = await app.fetch(request);
    times.push(performance.now() - startedAt);
    assert.ok(name in BELOW ? response.ok : response.status === 413, `${name}: ${response.status}`);
  }
  return { milliseconds: median(times), megabytes: process.resourceUsage().maxRSS / 1024 };
}

function inOwnProcess(name, scale) {
  const script = `const { measureOne } = await import(${JSON.stringify(here("limits.js"))});
    console.log(JSON.stringify(await measureOne(${JSON.stringify(name)}, ${scale})));`;
  return JSON.parse(
    execFileSync(process.execPath, ["--expose-gc", "--input-type=module", "-e", script]),
  );
}

export function run() {
  const rows = Object.keys(BELOW).map((name) => {
    const [empty, usual, large] = [0, 1, 10].map((scale) => inOwnProcess(name, scale));
    const memory = [usual, large].map(({ megabytes }) => Math.round(megabytes - empty.megabytes));
    return [name, usual.milliseconds.toFixed(1), large.milliseconds.toFixed(1), ...memory];
  });
  printTable(["Usual size", "ms", "ms at ten times", "Added peak MB", "MB at ten times"], rows);
  printTable(
    ["Past a default limit", "ms until the 413"],
    Object.keys(PAST).map((name) => [name, inOwnProcess(name, 1).milliseconds.toFixed(1)]),
  );
}
