import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import { z } from "zod";
import { formDecoder, Handler, jsonDecoder, multipartDecoder } from "../dist/index.js";
import { xmlDecoder } from "../dist/xml/index.js";
import { interleave, median, printTable, ratios, summary } from "./measure.js";

const MB = 1_000_000;
const FORM = "application/x-www-form-urlencoded";
const BOUNDARY = "----WebKitFormBoundary7MA4YWxkTrZu0gW";
const MULTIPART = `multipart/form-data; boundary=${BOUNDARY}`;

/** Repeats a piece, which may depend on its number, up to a size. */
function fill(piece, size = MB) {
  if (typeof piece === "string") return piece.repeat(size / piece.length);
  let text = "";
  for (let at = 0; text.length < size; at++) text += piece(at.toString(36));
  return text;
}
const many = (count, piece) => Array.from({ length: count }, (_, at) => piece(at)).join("");
const part = (head, content) =>
  `--${BOUNDARY}\r\nContent-Disposition: form-data; ${head}\r\n\r\n${content}\r\n`;
const parts = (text) => Buffer.from(`${text}--${BOUNDARY}--`, "latin1");
const file = (content) => parts(part('name="a"; filename="a"', content));
const rows = fill((id) => `{"id":"${id}","name":"Ada","tags":["a","b"]},`);
const quickBrotli = (data) =>
  brotliCompressSync(data, { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } });
const emptyMember = gzipSync("").toString("latin1");

/** For each format: its headers, an ordinary body of about its default limit, and hostile ones. */
const FORMATS = {
  "JSON, 1 MB": {
    headers: { "content-type": "application/json" },
    ordinary: () => `[${rows}0]`,
    "64 levels": () => `[${fill(`${"[".repeat(63)}${"]".repeat(63)},`)}0]`,
    "no two keys alike": () => `[${fill((id) => `{"${id}":0},`)}0]`,
    "empty objects": () => `[${fill("{},")}0]`,
    "a fault at the end": () => `[${fill("[],")}`,
    "a million lines, then a fault": () => `${fill("\n")}x`,
  },
  "XML, 1 MB": {
    headers: { "content-type": "application/xml" },
    ordinary: () => `<n>${fill("<a><name>Ada</name><t>a</t></a>\n")}</n>`,
    "a name of 250,000 characters": () => {
      const name = "n".repeat(250_000);
      return `<${name}>${"<i/>".repeat(125_000)}</${name}>`;
    },
    "long names that differ at the end": () =>
      `<n>${fill((id) => `<${"n".repeat(17_000)}${id}/>`)}</n>`,
    "no two attributes alike": () => `<n${fill((id) => ` a${id}=""`)}/>`,
    "64 levels": () => `<n>${fill(`${"<a>".repeat(63)}${"</a>".repeat(63)}`)}</n>`,
    references: () => `<n>${fill("&#9;")}</n>`,
    "carriage returns": () => `<n>${fill("\r")}</n>`,
  },
  "form, 1 MB, with a schema": {
    headers: { "content-type": FORM },
    schema: z.object({ a: z.unknown() }),
    ordinary: () => many(1000, (at) => `a[${at}]=${"caf%C3%A9+".repeat(99)}&`),
    "names of 64 levels": () => many(1000, (at) => `a[${at}]${"[abcdefghijklm]".repeat(62)}=&`),
    "names of 8 levels": () => many(1000, (at) => `a[${at}]${`[${fill("k", 160)}]`.repeat(6)}=&`),
    "one name of brackets": () => `a${fill("[")}=`,
    "huge indexes": () => many(1000, (at) => `a[${999_999_999 - at}]=${"x".repeat(980)}&`),
    "stray percent signs": () => `a=${fill("%")}`,
    "a legacy charset": () =>
      `_charset_=gb18030&${many(999, (at) => `a[${at}]=${"%A2%E3".repeat(165)}&`)}`,
    "a charset of 200 kB": () => `_charset_=${fill("x", 200_000)}${fill("&a=", 600)}`,
  },
  "multipart, 32 MB of files": {
    headers: { "content-type": MULTIPART },
    ordinary: () => file(randomBytes(32 * MB).toString("latin1")),
    "near boundaries": () => file(fill(`\r\n--${BOUNDARY.slice(0, -1)}`, 32 * MB)),
    "boundaries without their start": () => file(fill(`\n--${BOUNDARY}`, 32 * MB)),
    "carriage returns": () => file(fill("\r", 32 * MB)),
    "1,000 files": () => parts(many(1000, () => part('name="a"; filename="a"', fill("x", 32_000)))),
    "1,000 heads full of quotes": () =>
      parts(many(1000, () => part(`name="a"; filename="${fill('\\"', 450)}"`, fill("x", 31_500)))),
    "1,000 heads of 8 kB": () =>
      parts(many(1000, () => part(`name="a"${fill(';a="\\"', 8000)}`, fill("x", 24_000)))),
  },
  "multipart, 32 MB of text": {
    headers: { "content-type": MULTIPART },
    ordinary: () =>
      parts(many(1000, () => part('name="a"', fill("Un caf\xc3\xa9 au lait. ", 32_000)))),
    "one field of UTF-8": () => parts(part('name="a"', fill("\xc3\xa9", 32 * MB))),
    "one field in a legacy charset": () =>
      parts(part('name="_charset_"', "gb18030") + part('name="a"', fill("\xa2\xe3", 32 * MB))),
  },
  "gzip, 1 MB": {
    headers: { "content-type": "application/json", "content-encoding": "gzip" },
    ordinary: () => gzipSync(`[${rows}0]`),
    "50,000 empty members": () => Buffer.from(fill(emptyMember), "latin1"),
    "500 MB of zeros": () => gzipSync(Buffer.alloc(500 * MB)),
  },
  "Brotli, 1 MB": {
    headers: { "content-type": "application/json", "content-encoding": "br" },
    ordinary: () => quickBrotli(`[${rows}0]`),
    "500 MB of zeros": () => quickBrotli(Buffer.alloc(500 * MB)),
  },
};

async function time(app, headers, name, body) {
  const request = new Request("http://localhost/", { method: "POST", headers, body });
  const startedAt = performance.now();
  const { status } = await app.fetch(request);
  assert.ok(status < (name === "ordinary" ? 300 : 500), `${name}: ${status}`);
  return performance.now() - startedAt;
}

export async function run() {
  const table = [];
  for (const [format, { headers, schema, ...bodies }] of Object.entries(FORMATS)) {
    const app = new Handler({
      decoders: [jsonDecoder, formDecoder, multipartDecoder, xmlDecoder()],
    });
    app.post("/", async (c) => void (await c.decode(schema)));
    const made = new Map(Object.entries(bodies).map(([name, make]) => [name, Buffer.from(make())]));
    const { ordinary, ...hostile } = await interleave([...made.keys()], 21, (name) =>
      time(app, headers, name, made.get(name)),
    );
    const [[name, worst]] = Object.entries(hostile).sort(([, a], [, b]) => median(b) - median(a));
    const medians = [ordinary, worst].map((times) => median(times).toFixed(1));
    table.push([format, ...medians, summary(ratios(worst, ordinary), 1), name]);
  }
  printTable(["At the default limit", "Ordinary ms", "Worst ms", "Times", "The worst"], table);
}
