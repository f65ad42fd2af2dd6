import * as v from "valibot";
import { expect, test } from "vitest";
import { Handler, HttpError, html } from "wholly";
import { files } from "wholly/node";
import { zodIssues } from "wholly/zod";
import { z } from "zod";
import { header, json, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { sample } from "../support/manual.ts";

const speaking = (language, more) => ({ headers: { "accept-language": language, ...more } });

test.each([
  ["ca,en;q=0.9", ["es", "en"], "en"],
  ["ka,ru;q=0.9", ["en", "ru"], "ru"],
  ["ca", ["en", "es"], "es"],
  ["ca,es;q=0", ["en", "es"], "en"],
  ["en;q=0,*", ["en", "de"], "de"],
  ["en-GB,en;q=0", ["de", "en-US", "en-GB"], "en-GB"],
  ["no,en;q=0.9", ["en", "nb"], "nb"],
])("%s among %j is %s", async (language, locales, locale) => {
  const app = new Handler({ locales });
  app.get("/", (c) => c.locale);
  expect(await text(app.request("/", speaking(language)))).toBe(locale);
});

test("a message that cannot be formatted falls back, and is logged once", async () => {
  const { app, logs } = makeApp({
    locales: ["en", "de"],
    messages: { en: { hi: "Hi {name}" }, de: { hi: "Hallo {Name}" } },
  });
  app.get("/", ({ t }) => [t("hi", { name: "Kim" }), t("hi")]);
  for (const _ of [1, 2])
    expect(await json(app.request("/", speaking("de")))).toEqual(["Hi Kim", "hi"]);
  expect(logs.map(({ err }) => err.message)).toEqual([expect.stringMatching(/"hi" in de/)]);
});

test("bad messages are listed all at once, and a swallowed placeholder is a warning", () => {
  const locales = ["en", "fr"];
  expect(() => new Handler({ locales, messages: { en: { a: "{" }, fr: { b: "{" } } })).toThrow(
    /"a" in en.*\n.*"b" in fr/,
  );
  const messages = {
    en: { photo: "Of {user}", code: "Type '{name}'", empty: "" },
    fr: { photo: "Photo d'{user}" },
  };
  expect(makeApp({ locales, messages }).logs).toMatchObject([{ key: "photo", locale: "fr" }]);
});

test("dates may be ISO text, and follow the app's or the request's zone", async () => {
  const app = new Handler({
    timeZone: "America/Los_Angeles",
    messages: { en: { on: "{at, date, long}" } },
  });
  app.get("/", (c) => {
    c.timeZone = c.query.zone;
    return ["2024-03-01T01:00:00Z", new Date("2024-03-01T01:00Z"), "2024-03-01"].map((at) =>
      c.t("on", { at }),
    );
  });
  const [before, day] = ["February 29, 2024", "March 1, 2024"];
  expect(await json(app.request("/?zone=Mars/Olympus"))).toEqual([before, before, day]);
  expect(await json(app.request("/?zone=Asia/Tokyo"))).toEqual([day, day, day]);
  expect(() => new Handler({ timeZone: "Berlin" })).toThrow(/timeZone/);
});

test.each([
  ["<link>for <b>{name}</b></link>", '<a href="/">for <b>&lt;i&gt;</b></a>'],
  ["<0>a</0><br/>{n, plural, one {<b>#</b>} other {}}", "<b>a</b><br><b>1</b>"],
  [
    '<script>x</script> <img src="x"> <hr/>',
    "&lt;script&gt;x&lt;/script&gt; &lt;img src=&quot;x&quot;&gt; &lt;hr/&gt;",
  ],
  ["1 < 2 <link>open", "1 &lt; 2 &lt;link&gt;open"],
  ["a<br>b <Enter> <b>c</b>", "a<br>b &lt;Enter&gt; <b>c</b>"],
  ["l'<b>eau</b> {name}", "l&#39;<b>eau</b> &lt;i&gt;"],
  ["{link}", "message"],
  ["{constructor}", "message"],
  ["{mark} <plain>a</plain>", "<hr> &lt;u&gt;"],
])("c.rich makes markup only of what the app gives: %s", async (message, markup) => {
  const app = new Handler({ messages: { en: { message } }, logger: false });
  const b = (content) => html`<b>${content}</b>`;
  const tags = {
    0: b,
    b,
    br: () => html`<br>`,
    link: (content) => html`<a href="/">${content}</a>`,
    plain: () => "<u>",
  };
  app.get("/", (c) => c.rich("message", { ...tags, name: "<i>", n: 1, mark: html`<hr>` }));
  expect(await text(app.request("/"))).toBe(markup);
});

test("Content-Language names the language of the words", async () => {
  const app = new Handler({ locales: ["en", "sw", "pl"], messages: { en: { hi: "Hi" } } });
  app.get("/message", (c) => c.t("hi"));
  app.get("/own", (c) => c.locale + c.t("hi"));
  const label = (path, locale) => header(app.request(path, speaking(locale)), "content-language");
  expect([
    await label("/none", "sw"),
    await label("/none", "pl"),
    await label("/message", "pl"),
    await label("/own", "pl"),
  ]).toEqual(["en", "pl", "en", "pl"]);
});

test("zod's and valibot's own messages are translated, and the author's are kept", async () => {
  const app = new Handler({ locales: ["en", "de", "zh-Hant", "sw"], translateIssue: zodIssues() });
  const { app: other } = await sample("locales.md", "With valibot");
  app.post(
    "/",
    {
      body: z.object({
        a: z.string().regex(/^A/, "Start with A"),
        b: z.email(),
        c: z.coerce.number(),
        d: z.string(),
      }),
    },
    () => "",
  );
  other.post(
    "/",
    {
      body: v.object({
        a: v.pipe(v.string(), v.regex(/^A/, "Start with A")),
        b: v.pipe(v.string(), v.minLength(9)),
        c: v.number(),
      }),
    },
    () => "",
  );
  const messagesOf = async (target, locale) => {
    const { errors } = await json(
      target.request(
        "/",
        post('{"a":"b","b":"x","c":"x"}', "application/json", { "accept-language": locale }),
      ),
    );
    return errors.map(({ message }) => message);
  };
  const german = expect.stringMatching(/^Ungültig/);
  expect(await messagesOf(app, "de")).toEqual(["Start with A", german, german, german]);
  expect(await messagesOf(other, "de")).toEqual(["Start with A", german, german]);
  expect([(await messagesOf(app, "zh-TW"))[1], (await messagesOf(app, "sw"))[1]]).toEqual([
    expect.stringContaining("無效"),
    "Invalid email address",
  ]);
});

onBothDrivers((start) => {
  test("a browser gets its form back without passwords or files, and an API client the problem", async () => {
    const { app, request } = await start({
      locales: ["en", "de"],
      messages: { de: { taken: "Vergeben" } },
    });
    const form = ({ values, errors }) =>
      html`<input type=password name="pin">${JSON.stringify([values, errors]).replaceAll('"', "")}`;
    const body = v.object({ name: v.string(), pin: v.pipe(v.string(), v.regex(/^\d+$/)) });
    app.post("/", { body, form }, () =>
      Promise.reject(
        new HttpError(422, undefined, { errors: [{ in: "body", path: "name", message: "taken" }] }),
      ),
    );
    const send = (pin, accept) => {
      const fields = new FormData();
      for (const field of [
        ["name", "<Kim>"],
        ["tag", "a"],
        ["tag", "b"],
        ["pin", pin],
        ["newPassword", "x"],
        ["cv", new Blob(["x"])],
      ])
        fields.append(...field);
      return request("/", { method: "POST", body: fields, ...speaking("de", { accept }) });
    };
    const refused = await send("sesame", "text/html");
    expect([refused.status, refused.headers.get("cache-control")]).toEqual([422, "no-store"]);
    expect(await refused.text()).toMatch(
      />\[\{name:&lt;Kim&gt;,tag:\[a,b\]\},\{pin:Invalid(?!.*sesame)/,
    );
    expect(await text(send("1234", "text/html"))).toContain("{name:Vergeben}");
    expect(await json(send("sesame", "*/*"))).toMatchObject({
      status: 422,
      errors: [{ path: "pin" }],
    });
  });

  async function site(localeFrom) {
    const started = await start({ locales: ["en", "de", "pt-BR"], localeFrom });
    const { app } = started;
    app.get(
      "/",
      { name: "home" },
      (c) =>
        html`<a href="${c.build("about")}"></a><link href="${c.build("file", { path: "a.css" })}">`,
    );
    app.get("/about", { name: "about" }, (c) => [
      c.locale,
      c.build("about"),
      c.build("about", {}, { locale: "en" }),
    ]);
    app.get("/static/*path", { name: "file" }, files(tempFolder({ "a.css": "" })));
    app.health();
    return started;
  }

  test("a link to the first locale wins over the cookie, and so do the links that follow", async () => {
    const { request } = await site({ path: true, cookie: true });
    const asGerman = (path) => json(request(path, { headers: { cookie: "lang=de" } }));
    expect(await asGerman("/about")).toEqual(["de", "/de/about", "/en/about"]);
    expect(await asGerman("/en/about")).toEqual(["en", "/en/about", "/en/about"]);
    expect(await json(request("/about"))).toEqual(["en", "/about", "/en/about"]);
  });

  test.each([
    ["/en/about?a=1", "/about?a=1"],
    ["/EN", "/"],
    ["/DE/about/", "/de/about"],
    ["/de-AT/about", "/de/about"],
    ["/pt_br/about", "/pt-BR/about"],
    ["/pt", "/pt-BR/"],
    ["/fr/about", null],
    ["/en/none", null],
    ["/en//example.com", null],
  ])("%s leads to %s", async (path, location) => {
    expect(await header((await site({ path: true })).request(path), "location")).toBe(location);
  });

  test('with path: "always", a page without a prefix leads to the reader\'s', async () => {
    const { app, request } = await site({ path: "always" });
    const { status: code, headers } = await request("/?a", speaking("de"));
    expect([code, headers.get("location"), headers.get("vary")]).toEqual([
      302,
      "/de/?a",
      "Accept-Language",
    ]);
    expect(await header(request("/about"), "location")).toBe("/en/about");
    expect(await json(request("/en/about", speaking("de")))).toEqual([
      "en",
      "/en/about",
      "/en/about",
    ]);
    expect([await status(request("/livez")), await status(request("/static/a.css"))]).toEqual([
      200, 200,
    ]);
    const written = new Map();
    await app.export(
      { write: ({ path, body }) => written.set(path, `${Buffer.from(body)}`) },
      { ignoreLinks: [/about/] },
    );
    expect([...written.keys()]).toEqual(
      expect.arrayContaining(["404.html", "en/404.html", "en/index.html", "static/a.css"]),
    );
    expect(written.get("index.html")).toContain("url=/en/");
  });
});

test("a password stays out of a form that shows its field late, and out of a validator's words", async () => {
  const app = new Handler({ messages: { en: { taken: "{name} is taken" } } });
  const form = ({ values, errors }) =>
    html`${Object.values(errors).join("|")}${values.mode && html`<input type="password" name="late" value="${values.late}">`}`;
  const body = v.object({
    password: v.pipe(v.string(), v.trim(), v.regex(/\d/)),
    passcode: v.pipe(v.string(), v.transform(Number), v.maxValue(10)),
  });
  app.post("/", { body, form }, () => "");
  app.post("/own", { form }, () => {
    const errors = [{ in: "body", path: "name", message: "taken" }];
    throw new HttpError(422, undefined, { values: { name: "Kim" }, errors });
  });
  const post = (path, body, headers) =>
    text(app.request(path, { method: "POST", body, headers: { accept: "text/html", ...headers } }));
  const sent = {
    mode: "1",
    late: "swordfish",
    password: `hunter${"x".repeat(500)} `,
    passcode: "4711",
  };
  for (const page of [
    await post("/", new URLSearchParams(sent)),
    await post("/", JSON.stringify(sent), { "content-type": "application/json" }),
  ]) {
    expect(page).toMatch(/Invalid format.*Invalid value/);
    expect(page).not.toMatch(/swordfish|hunter|4711/);
  }
  expect(await post("/own", new URLSearchParams())).toBe("Kim is taken");
});

test("a time without an offset is shown as written, and a bare date in the app's zone", async () => {
  const messages = { en: { wall: "{d, time, short}", bare: "{d}" } };
  const app = new Handler({ messages, timeZone: "Asia/Tokyo" });
  app.get("/", (c) => [c.t("wall", { d: "2026-12-24T18:00" }), c.t("bare", { d: new Date(0) })]);
  expect(await json(app.request("/"))).toEqual([
    expect.stringMatching(/^6:00\sPM$/),
    expect.stringMatching(/^Jan 1, 1970, 9:00\sAM$/),
  ]);
});

test("middleware can wrap c.t, and a route of the app's own keeps /en", async () => {
  const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true, cookie: true } });
  app.use((c, next) => {
    const { t } = c;
    c.t = (key) => t(key).toUpperCase();
    return next();
  });
  app.get("/en/legacy", (c) => c.t("status.404"));
  expect(await text(app.request("/en/legacy"))).toBe("NOT FOUND");
});

test("a folder of files at the root does not hide a prefix's other spellings", async () => {
  const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true } });
  app.get("/", () => "");
  app.get("/about", () => "");
  app.get("/*path", files(tempFolder()));
  const paths = ["/en/about", "/DE/about", "/DE/nothing", "/en-route"];
  const found = await Promise.all(paths.map((path) => header(app.request(path), "location")));
  expect(found).toEqual(["/about", "/de/about", null, null]);
});
