import fc from "fast-check";
import { Handler, HttpError, html } from "wholly";

export const baseUrl = "https://example.com";

const slug = fc
  .array(fc.constantFrom(..."ab1-_~@&+,=' é日😀", "v1.2", "node.js", "a.xml"), {
    minLength: 1,
    maxLength: 3,
  })
  .map((parts) => `x${parts.join("")}x`.replace(/(js|xml)x$/, "$1"));

/** Patterns, each with its German one and the values for a slug. */
const ROUTES = [
  ["/about", "/über-uns"],
  ["/slash/", "/strich/"],
  ["/v1.2", "/v1,2"],
  ["/vue.js", "/de.js"],
  ["/old/a.html", "/alt/a.html"],
  ["/old/b/index.html", "/alt/b/index.html"],
  ["/p/:slug", "/s/:slug", (slug) => ({ slug })],
  ["/q/:slug/", "/f/:slug/", (slug) => ({ slug })],
  ["/o{/:slug}", "/w{/:slug}", (slug) => ({ slug })],
  ["/docs/*slug", "/doku/*slug", (slug) => ({ slug: ["a", slug] })],
  ["/e/*slug/edit", "/e/*slug/ändern", (slug) => ({ slug: [slug, "b"] })],
  ["/*slug", "/*slug", (slug) => ({ slug: [slug] })],
];

/** A description of a site, and of how it is exported. */
export const sites = fc.record({
  routes: fc.uniqueArray(
    fc.record({
      at: fc.nat(ROUTES.length - 1),
      isTranslated: fc.boolean(),
      isListed: fc.boolean(),
    }),
    { minLength: 1, maxLength: 4, selector: ({ at }) => at },
  ),
  slugs: fc.uniqueArray(slug, { minLength: 1, maxLength: 2 }),
  localeFrom: fc.constantFrom({}, { path: true }, { path: "always" }, { path: true, cookie: true }),
  basePath: fc.constantFrom("", "/site", "/a.b/é"),
  options: fc
    .record({
      layout: fc.constantFrom("directory", "flat"),
      target: fc.constantFrom(undefined, "cloudflare", "netlify", "github-pages", "s3"),
    })
    .filter(({ layout, target }) => layout === "directory" || target !== "s3"),
});

/** The app of such a site, and its pages. Each page says which it is, and links to all the others. */
export function appOf({ routes, slugs, localeFrom, basePath }) {
  const locales = localeFrom.path ? ["en", "de", "pt-BR"] : ["en"];
  const pages = [];
  const layout = (c, id) => html`<title>${id}</title><link rel="canonical" href="${c.canonical()}">
    ${c.alternates().map(({ locale, path }) => html`<link rel="alternate" hreflang="${locale}" href="${c.canonical(path)}">`)}
    <link rel="feed" href="${c.canonical(c.build("feed"))}">
    ${pages.filter(({ locale }) => locale === c.locale).map(({ name, params }) => html`<a href="${c.canonical(c.build(name, params))}">.</a>`)}`;
  const errorPage = (_, c) => layout(c, "missing");
  const app = new Handler({ locales, localeFrom, basePath, errorPage, logger: false });
  const idOf = (name, locale, params) =>
    Buffer.from(JSON.stringify([name, locale, params])).toString("hex");
  const show = (c) => {
    const id = idOf(c.route.name, c.locale, c.params);
    if (!pages.some((page) => page.id === id)) throw new HttpError(404);
    return layout(c, id);
  };
  const add = (name, pattern, options, list) => {
    app.get(pattern, { name, ...options }, show);
    for (const locale of locales)
      for (const params of list)
        pages.push({ name, locale, params, id: idOf(name, locale, params) });
  };
  add("home", "/", {}, [{}]);
  app.get("/feed.xml", { name: "feed" }, (c) => {
    c.res.headers.set("content-type", "application/xml");
    return `<id>${c.canonical()}</id>`;
  });
  for (const { at, isTranslated, isListed } of routes) {
    const [pattern, de, paramsOf] = ROUTES[at];
    // The server cannot tell the host's spelling of these from a page of a wildcard at the root.
    if (pattern.endsWith(".html") && routes.some((each) => each.at === ROUTES.length - 1)) continue;
    const list = paramsOf ? slugs.map(paramsOf) : [{}];
    const paths = isTranslated && localeFrom.path ? { de } : undefined;
    // Without a list, an optional part is exported as left out, too.
    const hasList = paramsOf && (isListed || pattern.includes("{"));
    add(`route ${at}`, pattern, { paths, export: hasList ? list : undefined }, list);
  }
  return { app, pages };
}

const unescaped = (text) => text.replaceAll("&#39;", "'").replaceAll("&amp;", "&");
const all = (text, pattern) => Array.from(text.matchAll(pattern), (found) => unescaped(found[1]));

/** What a page, or an entry of the sitemap, says of itself. */
export const claimsOf = (text) => ({
  id: all(text, /<title>(.*?)</g)[0],
  url: all(text, /(?:"canonical" href="|<loc>)([^"<]*)/g)[0],
  alternates: all(text, /hreflang="(?!x-default)([^"]*" href="[^"]*)/g),
  links: all(text, /<a href="([^"]*)/g),
});

export const entriesOf = (sitemap) => sitemap.split("<url>").slice(1).map(claimsOf);
