import { Handler, HttpError } from "wholly";
import { files } from "wholly/node";
import { messages } from "./messages.ts";
import { errorPage, feed, homePage, postPage, tagPage } from "./pages.ts";
import { postsIn } from "./posts.ts";

const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true }, messages, errorPage });

app.get("/", { name: "home" }, (c) => homePage(c, postsIn(c.locale)));

app.get(
  "/posts/:slug",
  { name: "post", export: ({ locale }) => postsIn(locale).map(({ slug }) => ({ slug })) },
  (c) => {
    const post = postsIn(c.locale).find(({ slug }) => slug === c.params.slug);
    if (post === undefined) throw new HttpError(404, "error.notFound");
    return postPage(c, post);
  },
);

// No list here: the exporter finds the tags by following the posts' links.
app.get("/tags/:tag", { name: "tag" }, (c) => {
  const posts = postsIn(c.locale).filter(({ tags }) => tags.includes(c.params.tag));
  if (posts.length === 0) throw new HttpError(404, "error.notFound");
  return tagPage(c, c.params.tag, posts);
});

app.get("/feed.xml", { name: "feed" }, (c) => {
  c.res.headers.set("content-type", "application/atom+xml; charset=utf-8");
  return feed(c, postsIn(c.locale));
});

app.get("/blog", { name: "blog" }, (c) => c.redirectTo("home", {}, { status: 301 }));
app.get("/assets/*path", { name: "assets" }, files(new URL("assets", import.meta.url)));

export default app;
