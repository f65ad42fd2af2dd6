import { Handler, HttpError } from "wholly";
import { secureHeaders } from "wholly/middleware";
import { files } from "wholly/node";
import { messages } from "./messages.ts";
import { errorPage, feed, imprintPage, listPage, postPage, tagPage } from "./pages.ts";
import { postsIn } from "./posts.ts";

const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true }, messages, errorPage });

// For a host that reads _headers, the export carries these over.
app.use(secureHeaders());

app.get("/", { name: "home" }, (c) => listPage(c, 1));
// A static host ignores the query, so the number is in the path. Links lead the exporter there.
app.get("/page/:number", { name: "page" }, (c) => listPage(c, Number(c.params.number)));

app.get(
  "/posts/:slug",
  { name: "post", export: ({ locale }) => postsIn(locale).map(({ slug }) => ({ slug })) },
  (c) => {
    const post = postsIn(c.locale).find(({ slug }) => slug === c.params.slug);
    if (post === undefined) throw new HttpError(404, "error.notFound");
    return postPage(c, post);
  },
);

app.get("/tags/:tag", { name: "tag" }, (c) => {
  const posts = postsIn(c.locale).filter(({ tags }) => tags.includes(c.params.tag));
  if (posts.length === 0) throw new HttpError(404, "error.notFound");
  return tagPage(c, c.params.tag, posts);
});

app.get("/impressum", { name: "imprint", locales: ["de"] }, imprintPage);

app.get("/feed.xml", { name: "feed" }, (c) => {
  c.res.headers.set("content-type", "application/atom+xml; charset=utf-8");
  return feed(c, postsIn(c.locale));
});

app.get(
  "/robots.txt",
  { name: "robots", locales: false },
  (c) => `User-agent: *\nAllow: /\nSitemap: ${c.canonical("/sitemap.xml")}\n`,
);

app.get("/blog", { name: "blog" }, (c) => c.redirectTo("home", {}, { status: 301 }));
app.get(
  "/assets/*path",
  { name: "assets" },
  files(new URL("assets", import.meta.url), { cacheControl: "public, max-age=3600" }),
);

export default app;
