import { type Alternate, Handler } from "wholly";

const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true } });
const blog = app.group("/blog/:year", { paths: { de: "/artikel/:year" } });

blog.get("/:slug", { paths: { de: "/lesen/:slug" } }, (c) => {
  const all: Alternate[] = c.alternates((locale) => (locale === "de" ? { slug: "a" } : undefined));
  const dir: "ltr" | "rtl" = c.dir;
  // @ts-expect-error It follows from the locale.
  c.dir = "rtl";
  // @ts-expect-error The function gives parameters, not a slug.
  c.alternates(() => "a");
  return [all, dir, c.params.year.length, c.params.slug.length];
});

// @ts-expect-error The patterns go by locale.
app.get("/about", { paths: "/ueber-uns" }, () => "");
