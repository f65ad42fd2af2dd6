import { generateAtomFeed } from "feedsmith";
import type { AnyContext } from "wholly";
import { timeOf } from "./content/entry.ts";
import { entriesIn } from "./content/index.ts";
import { render } from "./content/markdown.ts";
import { pathOf, resolve, tagIn } from "./links.ts";

const NEWEST = 20;

export async function feed(c: AnyContext): Promise<string> {
  const posts = entriesIn(c.locale, "post").slice(0, NEWEST);
  const entries = await Promise.all(
    posts.map(async (post) => {
      const url = c.canonical(pathOf(c, post));
      const value = await render(post.body, (link) => c.canonical(resolve(c, post, link)));
      return {
        id: url,
        links: [{ href: url }],
        title: { value: post.title },
        summary: post.description ? { value: post.description } : undefined,
        content: { type: "html", value, xml: { base: url } },
        categories: post.tags.map((tag) => ({ term: tagIn(c.locale, tag).name })),
        published: timeOf(post.date ?? ""),
        updated: timeOf(post.updated ?? post.date ?? ""),
        xml: { lang: post.locale },
      };
    }),
  );
  c.res.headers.set("content-type", "application/atom+xml; charset=utf-8");
  return generateAtomFeed({
    id: c.canonical(),
    title: { value: c.t("site.name") },
    subtitle: { value: c.t("site.description") },
    authors: [{ name: c.t("site.name") }],
    links: [{ href: c.canonical(), rel: "self" }, { href: c.canonical(c.build("home")) }],
    updated: new Date(Math.max(0, ...entries.map(({ updated }) => updated.getTime()))),
    xml: { lang: c.locale },
    entries,
  });
}
