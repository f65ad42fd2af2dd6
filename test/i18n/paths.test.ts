import { describe, expect, test, vi } from "vitest";
import { Handler, HttpError, html } from "wholly";
import { files } from "wholly/node";
import { openapi } from "wholly/openapi";
import { exported, names } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";
import { BuildingListRouter } from "../support/list-router.ts";

const locales = ["en", "de", "fr"];
const appIn = (localeFrom = { path: true }, options = {}) =>
  new Handler({ locales, localeFrom, logger: false, ...options });
const show = (c) => [c.route.name, c.locale, ...Object.values(c.params)].join(" ");

function translated(localeFrom, options) {
  const app = appIn(localeFrom, options);
  const paths = { de: "/über-uns" };
  app.get("/about", { name: "about", paths }, show);
  app.post("/about", { name: "send", paths }, show);
  const blog = app.group("/blog", { paths: { de: "/artikel/", FR: "/articles" } });
  blog.get("/", { name: "blog" }, show);
  blog.get("/:year/:slug", { name: "post", paths: { fr: "/:slug/:year" }, export: false }, show);
  return app;
}

async function answer(app, url, init) {
  const response = await app.request(url, init);
  const location = decodeURI(response.headers.get("location") ?? "");
  return response.ok ? response.text() : `${response.status} ${location}`.trim();
}
const inLanguage = (tags) => ({ headers: { "accept-language": tags } });

describe.each([
  ["the default router", () => ({})],
  ["another router", () => ({ router: new BuildingListRouter() })],
])("paths, with %s", (_, options) => {
  test.each([
    ["/about", "about en"],
    ["/fr/about", "about fr"],
    ["/de/über-uns", "about de"],
    ["/de/artikel", "blog de"],
    ["/fr/articles/a/2020", "post fr a 2020"],
    ["/de/about?x=1", "308 /de/über-uns?x=1"],
    ["/de/about/", "308 /de/über-uns"],
    ["/de/über-uns/", "308 /de/über-uns"],
    ["/über-uns", "308 /about"],
    ["/en/über-uns", "308 /about"],
    ["/fr/blog/2020/a", "308 /fr/articles/a/2020"],
    ["/de/nothing", "404"],
  ])("%s answers %s", async (url, expected) => {
    expect(await answer(translated(undefined, options()), url)).toBe(expected);
  });
});

test("a POST is led to the translation too, under a basePath", async () => {
  const app = translated(undefined, { basePath: "/site" });
  expect(await answer(app, "/site/de/about", { method: "POST" })).toBe("308 /site/de/über-uns");
});

test("a folder at the root does not hide the redirect", async () => {
  const app = translated();
  app.get("/*path", files(tempFolder({ "a.txt": "" })));
  expect(await answer(app, "/de/about")).toBe("308 /de/über-uns");
  expect(await answer(app, "/de/about", { method: "POST" })).toBe("308 /de/über-uns");
});

test.each([
  ["always", "/about", "de", "302 /de/über-uns"],
  ["always", "/über-uns", "de", "302 /de/über-uns"],
  ["always", "/über-uns", "fr", "302 /fr/about"],
  ["always", "/en/über-uns", "de", "308 /en/about"],
  [false, "/about", "de", "302 /über-uns"],
  [false, "/über-uns", "de", "about de"],
  [false, "/über-uns", "fr", "302 /about"],
])("with path %s, %s for a reader of %s answers %s", async (path, url, tag, expected) => {
  expect(await answer(translated({ path }), url, inLanguage(tag))).toBe(expected);
});

test("links are built with the pattern of their locale", async () => {
  const app = translated();
  app.get("/link", (c) => c.build("post", { year: 1, slug: "a" }));
  expect(app.build("about")).toBe("/about");
  expect(app.build("blog", {}, { locale: "fr" })).toBe("/fr/articles");
  expect(await answer(app, "/de/link")).toBe("/de/artikel/1/a");
  const byQuery = translated({ query: true });
  byQuery.get("/link", (c) => `${c.build("blog")} ${c.build("blog", {}, { locale: "fr" })}`);
  expect(await answer(byQuery, "/link?lang=de")).toBe("/artikel /articles?lang=fr");
});

test("a route with paths is one route, and is described in its first locale", () => {
  const app = appIn();
  const route = app.get("/a", { paths: { en: "/b", de: "/c" } }, () => "");
  expect([...app.walk()]).toEqual([route]);
  expect(route.paths).toEqual({ en: "/b", de: "/c", fr: "/a" });
  expect(Object.keys(openapi(app, { title: "A", version: "1" }).paths)).toEqual(["/b"]);
});

test("each locale is exported under its own path", async () => {
  expect((await names(exported(translated()))).filter((name) => !name.includes("404"))).toEqual([
    "about.txt",
    "blog.txt",
    "de/artikel.txt",
    "de/über-uns.txt",
    "fr/about.txt",
    "fr/articles.txt",
  ]);
});

test("a link to another locale's path is broken, and the report has the right one", async () => {
  const app = translated();
  app.get("/", { name: "home" }, () => html`<a href="/de/blog">.</a>`);
  await expect(exported(app)).rejects.toThrow(/In de, its route .* is at \/de\/artikel/);
});

test.each([
  [{ paths: { es: "/b/:id" } }, /"es" is none of the app's locales/],
  [{ paths: { de: "b/:id" } }, /paths.de must be a pattern that starts with a slash/],
  [{ paths: { de: "/b/:nr" } }, /same parameters \(:id\), but \/b\/:nr has :nr/],
  [{ paths: { de: "/b{/:id}" } }, /same parameters/],
  [{ paths: ["/b"] }, /patterns by locale/],
  [{ paths: { de: "/b/:id" }, locales: false }, /has paths, but no locales/],
  [{ paths: { de: "/taken/:id" } }, /answers the same requests/],
])("%j is refused", (options, message) => {
  const app = appIn();
  app.get("/taken/:id", () => "");
  expect(() => app.get("/a/:id", options, () => "")).toThrow(message);
});

describe("routes for different locales", () => {
  function shared(localeFrom) {
    const app = appIn(localeFrom);
    app.get("/gift", { name: "poison", locales: ["de"] }, show);
    app.get("/chat", { name: "talk", locales: ["de"] }, show);
    app.get("/chat", { name: "cat", locales: ["fr"] }, show);
    app.get("/:slug", { name: "page" }, show);
    app.get("/inner/:slug", (c) => c.fetch(`/${c.params.slug}`));
    return app;
  }

  test.each([
    [true, "/gift", "page en gift"],
    [true, "/de/gift", "poison de"],
    [true, "/de/chat", "talk de"],
    [true, "/fr/chat", "cat fr"],
    [true, "/de/inner/gift", "poison de"],
    [true, "/fr/inner/chat", "cat fr"],
    ["always", "/chat", "302 /fr/chat"],
    [false, "/chat", "cat fr"],
    [false, "/gift", "poison de"],
  ])("with path %s, %s answers %s", async (path, url, expected) => {
    expect(await answer(shared({ path }), url, inLanguage("en, fr;q=0.5"))).toBe(expected);
  });

  test("a path can be built where it is free", () => {
    const app = shared();
    expect(app.build("page", { slug: "gift" })).toBe("/gift");
    expect(() => app.build("page", { slug: "gift" }, { locale: "de" })).toThrow(/"poison"/);
    expect(shared({}).build("cat")).toBe("/chat");
  });

  test("may not share a locale", () => {
    expect(() => shared().get("/chat", { locales: ["en", "fr"] }, show)).toThrow(/"cat"/);
  });
});

describe("c.alternates", () => {
  const listed = (c, paramsFor) =>
    c
      .alternates(paramsFor)
      .map(({ locale, path }) => `${locale} ${path}`)
      .join(", ");

  test.each([
    [{ path: true }, "GET /de/b/1", "en /a/1, de /de/b/1, fr /fr/a/1"],
    [{ path: true }, "POST /de/b/1", "en /a/1, de /de/b/1, fr /fr/a/1"],
    [{ path: true, cookie: true }, "GET /en/a/1?x", "en /a/1, de /de/b/1, fr /fr/a/1"],
    [{ path: true }, "GET /a/taken", "en /a/taken, de /de/b/taken"],
    [{ path: true }, "GET /nothing", ""],
    [{ query: true }, "GET /a/1", "en /a/1?lang=en, de /b/1?lang=de, fr /a/1?lang=fr"],
  ])("with %j, %s has %s", async (localeFrom, request, expected) => {
    const app = appIn(localeFrom, { resolver: (_, c) => listed(c) });
    const paths = { de: "/b/:id" };
    app.get("/a/:id", { paths }, (c) => listed(c));
    app.post("/a/:id", { paths }, (c) => listed(c));
    app.get("/a/taken", { locales: ["fr"] }, () => "");
    const [method, url] = request.split(" ");
    expect(await (await app.request(url, { method })).text()).toBe(expected);
  });

  test("takes translated values, and leaves out a locale without any", async () => {
    const app = appIn(undefined, { basePath: "/site" });
    const slugs = { en: { slug: "gift" }, de: { slug: "geschenk" } };
    const list = ({ locale }) => (slugs[locale] ? [{ year: 1, ...slugs[locale] }] : []);
    app.get("/:year/:slug", { name: "post", export: list }, (c) => {
      if (slugs[c.locale]?.slug !== c.params.slug) throw new HttpError(404);
      return html`${listed(c, (locale) => slugs[locale])}`;
    });
    expect(await answer(app, "/site/1/gift")).toBe("en /site/1/gift, de /site/de/1/geschenk");
    expect((await exported(app))["1/gift/index.html"]).toBe(
      "en /site/1/gift/, de /site/de/1/geschenk/",
    );
  });

  test("throws for values that no URL can hold", async () => {
    const app = appIn(undefined, { resolver: (error) => String(error.cause) });
    app.get("/:slug", (c) => listed(c, () => ({ slug: "" })));
    expect(await (await app.request("/a")).text()).toMatch(/"slug" has an empty segment/);
  });
});

test.each([
  ["en", "ltr"],
  ["ar", "rtl"],
  ["pa-Arab", "rtl"],
])("c.dir in %s is %s", async (tag, dir) => {
  const app = new Handler({ locales: ["en", "ar", "pa-Arab"] });
  app.get("/", (c) => c.dir);
  const response = await app.request("/", inLanguage(tag));
  expect(await response.text()).toBe(dir);
  expect(response.headers.get("vary")).toContain("Accept-Language");
});

test.each([
  [{ locales: ["en"] }, "/de/members/a.txt", "404"],
  [{ locales: ["de"] }, "/members/a.txt", "404"],
  [{ paths: { de: "/mitglieder" } }, "/de/members/a.txt", "308 /de/mitglieder/a.txt"],
])(
  "a folder at the root is no way round the guard of a group with %j",
  async (options, url, expected) => {
    const app = appIn();
    const members = app.group("/members", options);
    members.use(() => Promise.reject(new HttpError(401)));
    members.get("/*path", () => "");
    app.get("/:slug", { locales: ["fr"] }, () => "");
    app.get("/*path", files(tempFolder({ "members/a.txt": "secret", "b.txt": "open" })));
    expect(await answer(app, url)).toBe(expected);
    expect(await answer(app, "/de/b.txt")).toBe("open");
  },
);

test("a mounted function gets its whole path, with or without locales", async () => {
  const app = appIn();
  const echo = (request) => new Response(new URL(request.url).pathname);
  app.group("/shop", { paths: { de: "/laden" } }).mount("/", echo);
  expect(await answer(app, "/de/shop/a/")).toBe("308 /de/laden/a/");
  expect(await answer(app, "/de/laden/a/")).toBe("/a/");
  app.group("", { locales: false }).mount("/", echo);
  expect(await answer(app, "/de/a")).toBe("/de/a");
});

test("without prefixes, a route that has no locales does not make the router choose", async () => {
  const router = new BuildingListRouter();
  const match = vi.spyOn(router, "match");
  const app = appIn({}, { router });
  app.get("/robots.txt", { locales: false }, () => "robots");
  expect(await answer(app, "/robots.txt")).toBe("robots");
  expect(match.mock.calls).toEqual([["GET", "/robots.txt", ""]]);
});
