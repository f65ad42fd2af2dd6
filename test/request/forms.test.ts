import { expect, test } from "vitest";
import { z } from "zod";
import { json, onBothDrivers, post, status, text } from "../support/drivers.ts";

const FORM = "application/x-www-form-urlencoded";
const latin1 = (source) => Buffer.from(source, "latin1");

function multipart(...parts) {
  const body = parts.map(
    ([head, content]) => `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n${content}\r\n`,
  );
  return post(latin1(`${body.join("")}--b--\r\n`), "multipart/form-data; boundary=b");
}

onBothDrivers((startEmpty) => {
  async function start(options) {
    const started = await startEmpty(options);
    started.app.post("/", async (c) => [await c.decode()]);
    return started;
  }

  test.each([
    [
      FORM,
      "a=1+2%2B3&b&c=100%&d=%C3%A9&d=é&&e=x=y",
      { a: "1 2+3", b: "", c: "100%", d: ["é", "é"], e: "x=y" },
    ],
    [FORM, "\ufeffa=1\r\n", { a: "1" }],
    [FORM, Buffer.from("\ufeffa=é", "utf16le"), { a: "é" }],
    [FORM, "", {}],
    [`${FORM}; charset=ISO-8859-1`, "a=%E9%80", { a: "é€" }],
    [`${FORM}; charset=Shift_JIS`, "a=%83e%83X%83g", { a: "テスト" }],
    [FORM, "_charset_=windows-1251&a=%E4%E0", { _charset_: "windows-1251", a: "да" }],
    ["text/plain", "a\r\nb", "a\r\nb"],
    ["text/plain; charset=latin-1", latin1("\xe9"), "é"],
    ["text/plain; charset=cp1252", latin1("\x80\x93"), "€“"],
    ["text/plain; charset=ISO_8859_15", latin1("\xa4"), "€"],
    ["text/plain; charset=cp932", latin1("\x82\xa0"), "あ"],
    ["text/plain; charset=euc-kr", latin1("\x8c\x63"), "똠"],
    ["text/plain; charset=gbk", latin1("\xa2\xe3"), "€"],
    ["text/plain; charset=big5", latin1("\x87\x40"), "\u43f0"],
    ["text/plain; charset=iso-8859-16", latin1("\xaa"), "Ș"],
    [FORM, "a=%8Cc&_charset_=EUC-KR", { a: "똠", _charset_: "EUC-KR" }],
    [FORM, "[a]=1&b={c}", { "[a]": "1", b: "{c}" }],
    ["application/json; charset=windows-1252", latin1('"\x80"'), "€"],
  ])("%s: %j", async (type, body, value) => {
    const { request } = await start();
    expect(await json(request("/", post(body, type)))).toEqual([value]);
  });

  test.each([
    [post(latin1('"\xe9"')), 400, "not valid utf-8"],
    [post("a=%E9", FORM), 400, "not valid utf-8"],
    [post(latin1("\x82"), "text/plain; charset=shift_jis"), 400, "not valid shift_jis"],
    [post(latin1("\xff\xfea"), "text/plain"), 400, "not valid utf-16le"],
    [post(latin1("\xff\xfe\0\0a\0\0\0"), "text/plain"), 415, "utf-32le"],
    [post("a", "text/plain; charset=klingon"), 415, "klingon"],
    [multipart(['name="a"', "\xe9"]), 400, "not valid utf-8"],
    [multipart(['name="a"; filename="r\xe9.txt"', ""]), 400, "not valid utf-8"],
    [multipart(['name="a"', "x\r\n--b--not the end"], ['name="b"', ""]), 400, "multipart"],
    [multipart(['filename="a"', ""]), 400, "multipart"],
    [post("--b\r\n", "multipart/form-data; boundary=b"), 400, "multipart"],
    [post("x", "multipart/form-data"), 400, "boundary"],
  ])("bad input names its cause (%#)", async (init, code, cause) => {
    const { request } = await start();
    expect(await json(request("/", init))).toMatchObject({
      status: code,
      detail: expect.stringContaining(cause),
    });
  });

  test("an upload is a File with its name, type and exact bytes", async () => {
    const { app, request } = await start();
    const body = z.object({ files: z.array(z.file()), note: z.string() });
    app.post("/upload", { body }, async ({ body: { files, note } }) => [
      note,
      files[0].name,
      files[0].type,
      [...new Uint8Array(await files[0].arrayBuffer())],
    ]);
    const form = new FormData();
    form.append(
      "files",
      new File([new Uint8Array([0, 255, 13, 10])], 'résumé "1".pdf', { type: "application/pdf" }),
    );
    form.append("note", "é");
    expect(await json(request("/upload", { method: "POST", body: form }))).toEqual([
      "é",
      'résumé "1".pdf',
      "application/pdf",
      [0, 255, 13, 10],
    ]);
  });

  test.each([
    ["filename*=UTF-8''r%C3%A9sum%C3%A9.pdf", "résumé.pdf"],
    ['filename="C:\\Users\\ada\\cv.pdf"', "cv.pdf"],
    ['filename="../../cv.pdf"', "cv.pdf"],
    ['filename="a\\"b.txt"', 'a"b.txt'],
    ['filename="a\\"; b\\".txt"', 'a"; b".txt'],
  ])("%s names the file %s", async (parameter, name) => {
    const { app, request } = await start();
    app.post("/name", async (c) => (await c.decode()).file.name);
    expect(await text(request("/name", multipart([`name="file"; ${parameter}`, "x"])))).toBe(name);
  });

  test("an untouched file input is absent, and a part may declare its charset", async () => {
    const { request } = await start();
    const init = multipart(
      ['name="file"; filename=""\r\nContent-Type: application/octet-stream', ""],
      ['name="a"\r\nContent-Type: text/plain; charset=iso-8859-1', "\xe9"],
      ['name="empty"', ""],
    );
    expect(await json(request("/", init))).toEqual([{ a: "é", empty: "" }]);
  });

  test("names and values are read in the form's charset, wherever that is named", async () => {
    const { app, request } = await start();
    app.post("/legacy", async (c) =>
      Object.entries(await c.decode()).map(([name, value]) => [name, value.name ?? value]),
    );
    const init = multipart(
      ['name="caf\xe9"; filename="\x80 r\xe9sum\xe9.txt"', "x"],
      ['name="_charset_"', "windows-1252"],
      ['name="a"', "\x93"],
    );
    expect(await json(request("/legacy", init))).toEqual([
      ["café", "€ résumé.txt"],
      ["_charset_", "windows-1252"],
      ["a", "“"],
    ]);
    const endless = multipart(['name="_charset_"', "x".repeat(200_000)], ['name="a"', "1"]);
    expect(await status(request("/legacy", endless))).toBe(415);
  });

  test("a part's type and the schema decide whether it is a file, text or data", async () => {
    const { app, request } = await start({ limits: { body: 100 } });
    const body = z.object({
      bytes: z.file(),
      label: z.string(),
      who: z.object({ at: z.date() }),
      tags: z.array(z.string()),
      blob: z.object({ n: z.number() }),
      upload: z.array(z.file()),
      source: z.string(),
    });
    app.post("/typed", { body }, ({ body: got }) => ({
      ...got,
      bytes: got.bytes.size,
      upload: got.upload[0].name,
    }));
    const [BYTES, JSON_TYPE] = ["octet-stream", "json"].map(
      (type) => `\r\nContent-Type: application/${type}`,
    );
    const parts = (who) =>
      multipart(
        [`name="bytes"${BYTES}`, "\xff\x00"],
        [`name="label"${BYTES}`, "text"],
        [`name="who"${JSON_TYPE}`, who],
        [`name="tags"${JSON_TYPE}`, '["a","b"]'],
        [`name="blob"; filename="blob"${JSON_TYPE}`, '{"n":1}'],
        [`name="upload"; filename="a.json"${JSON_TYPE}`, "{}"],
        [`name="source"${JSON_TYPE}`, "{}"],
      );
    expect(await json(request("/typed", parts('{"at":"1970-01-01"}')))).toEqual({
      bytes: 2,
      label: "text",
      who: { at: "1970-01-01T00:00:00.000Z" },
      tags: ["a", "b"],
      blob: { n: 1 },
      upload: "a.json",
      source: "{}",
    });
    expect([
      await status(request("/typed", parts("{"))),
      await status(request("/typed", parts(`{${" ".repeat(100)}}`))),
    ]).toEqual([422, 413]);
  });

  test("a preamble may mention the boundary, and a part may lack even its empty content", async () => {
    const { request } = await start();
    const head = (name) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`;
    const body = `see --b here\r\n${head("a")}${head("b")}2\r\n--b--`;
    expect(await json(request("/", post(body, "multipart/form-data; boundary=b")))).toEqual([
      { a: "", b: "2" },
    ]);
  });

  test("a multipart body saved by an editor keeps every part, or names its line ends", async () => {
    const { request } = await start();
    const { body, headers } = multipart(['name="a"', "1"], ['name="b"', "2"]);
    const send = (saved) => json(request("/", post(saved, headers["content-type"])));
    expect(await send(`\ufeff${body.toString().trimEnd()}\n`)).toEqual([{ a: "1", b: "2" }]);
    expect((await send(body.toString().replaceAll("\r", ""))).detail).toContain("CRLF");
  });

  test("fields are limited everywhere, and multipart has its own size limit", async () => {
    const { app, request } = await start({ limits: { fields: 2, body: 20, multipart: 400 } });
    app.get("/", (c) => c.query);
    const part = ['name="a"', "x"];
    expect([await status(request("/?a&b")), await status(request("/?a&b&c"))]).toEqual([200, 400]);
    expect([
      await status(request("/", post("a&b", FORM))),
      await status(request("/", post("a&a&a", FORM))),
    ]).toEqual([200, 413]);
    expect([
      await status(request("/", multipart(part, part))),
      await status(request("/", multipart(part, part, part))),
    ]).toEqual([200, 413]);
    expect(await json(request("/", multipart(['name="a"', "x".repeat(400)])))).toMatchObject({
      detail: expect.stringContaining("400 bytes"),
    });
  });

  test("__proto__ and constructor are plain keys", async () => {
    const { app, request } = await start();
    const body = z.object({ tag: z.array(z.string()), admin: z.string().optional() });
    app.post("/checked", { body }, (c) => c.body);
    app.post("/raw", async (c) => [
      Object.getPrototypeOf(c.query),
      Object.keys(c.query),
      Object.keys(await c.decode()),
    ]);
    const fields = "__proto__=a&__proto__=b&constructor=c";
    const keys = ["__proto__", "constructor"];
    const inits = [
      post(fields, FORM),
      post('{"__proto__":{"admin":"1"},"constructor":{"prototype":{"admin":"1"}}}'),
      multipart(['name="__proto__"', "a"], ['name="constructor"', "b"]),
    ];
    for (const init of inits)
      expect(await json(request(`/raw?${fields}`, init))).toEqual([null, keys, keys]);
    expect(await json(request("/checked", post(`${fields}&tag=a`, FORM)))).toEqual({ tag: ["a"] });
    expect({}.admin).toBeUndefined();
  });
});
