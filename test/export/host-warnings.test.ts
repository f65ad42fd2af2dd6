import { expect, test } from "vitest";
import { raw } from "wholly";
import { files } from "wholly/node";
import { exported, names, page, site, warningsOf } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";

const withForm = (markup, options?) => {
  const app = site({ "/": page(""), "/contact": raw(markup), "/find": page("") }, options);
  app.post("/contact", () => "sent");
  app.post("/send", () => "sent");
  app.get("/search", () => "found");
  return app;
};

test.each([
  ['<form method="post" action="/send?x=1">', "POST /send"],
  ["<FORM METHOD=POST>", "/contact"],
  ['<form method=post action="#done">', "/contact"],
  ['<form method=post action="../send">', "POST /send"],
  ['<form><button formmethod="post" formaction="/send">', "POST /send"],
  ['<form action="/search">', "GET /search"],
])("%s is a warning", async (markup, route) => {
  const { warnings } = await withForm(markup).export({ write() {} });
  expect(warnings).toEqual([
    expect.objectContaining({ url: "/contact", message: expect.stringContaining(route) }),
  ]);
});

test.each([
  ['<form method=post action="https://forms.example/send">', {}],
  ['<form method=post action="/elsewhere">', {}],
  ['<form action="/find">', {}],
  ["<form method=dialog>", {}],
  ['<form method=post action="/send">', { ignoreLinks: ["/send"] }],
  ["<form method=post data-netlify=true>", { target: "netlify" }],
])("%s with %j is no warning", async (markup, options) => {
  expect(await warningsOf(withForm(markup), options)).toEqual([]);
});

test("a form is found under a basePath and a locale", async () => {
  const options = { basePath: "/docs", locales: ["en", "de"], localeFrom: { path: true } };
  const { warnings } = await withForm("<form method=post>", options).export({ write() {} });
  expect(warnings.map(({ url }) => url)).toEqual(["/docs/contact", "/docs/de/contact"]);
});

const named = (...list) => {
  const app = site({});
  app.get("/:name", { name: "item", export: list.map((name) => ({ name })) }, () => page(""));
  return app;
};

test("Netlify's objections to a name are warnings, and only for Netlify", async () => {
  expect(await warningsOf(named("c#", "pt-BR", "é"), { target: "netlify" })).toEqual([
    expect.stringContaining('Netlify refuses a deploy that has "#"'),
    expect.stringContaining("in lower case"),
  ]);
  expect(await warningsOf(named("c#", "pt-BR"), { target: "cloudflare" })).toEqual([]);
});

test("a locale that is listed in lower case suits Netlify", async () => {
  const app = (tag) =>
    site({ "/": page("") }, { locales: ["en", tag], localeFrom: { path: true } });
  expect(await warningsOf(app("pt-BR"), { target: "netlify" })).toContainEqual(
    expect.stringContaining("in lower case"),
  );
  expect(await warningsOf(app("pt-br"), { target: "netlify" })).toEqual([]);
});

test.each(["Category:Recipes", "King_Jr.", "aux", "why?"])(
  "%s is exported for a host, with a warning about Windows",
  async (name) => {
    const options = { target: "cloudflare" };
    expect(await names(exported(named(name), options))).toContain(`${name}/index.html`);
    expect(await warningsOf(named(name), options)).toEqual([expect.stringContaining("Windows")]);
    await expect(exported(named(name))).rejects.toThrow("A target allows it");
  },
);

test.each(["../x", "a\\b", "a\0b", ".git"])("%j is refused for a host too", (name) =>
  expect(exported(named(name), { target: "s3" })).rejects.toThrow("cannot name a file"),
);

test("hashed files that are too many for a rule each get one for each type on Cloudflare", async () => {
  const assets = Array.from({ length: 120 }, (_, at) => [
    `${at}/a.${at % 2 ? "js" : "css"}`,
    `${at}`,
  ]);
  const app = site({});
  const folder = tempFolder(Object.fromEntries(assets));
  app.get("/*path", { name: "files" }, files(folder, { hash: true, cacheControl: "max-age=60" }));
  const immutable = "  ! cache-control\n  cache-control: public, max-age=31536000, immutable\n";
  expect((await exported(app, { target: "cloudflare" }))._headers).toBe(
    `/*\n  cache-control: max-age=60\n/*.hashed.css\n${immutable}/*.hashed.js\n${immutable}`,
  );
});
