// A build makes files of these pages, and leaves this module out of the function.
// What needs a server belongs elsewhere, as contact.ts does.
import { type AnyContext, type Group, type Html, HttpError } from "wholly";
import { loadMessages } from "wholly/messages";
import { files } from "wholly/node";
import { type Entry, timeOf } from "./content/entry.ts";
import { content, entriesIn, folder } from "./content/index.ts";
import { feed } from "./feed.ts";
import { layout, type Menu, type View } from "./layout.ts";
import { checkPaths, tagsIn } from "./links.ts";
import { searchIndex } from "./search.ts";
import { locales } from "./site.ts";
import { entryView, listView, searchView, tagsView, tagView } from "./views.ts";

export const messages = await loadMessages(new URL("../locales", import.meta.url), {
  source: locales[0],
});

/** Plain data, so that pages elsewhere can show it without reading the content. */
export const menu: Menu = {};

function updateMenu(): void {
  for (const each of locales)
    menu[each] = entriesIn(each, "page").map(({ slug, title, locale }) => ({
      slug,
      title,
      locale,
    }));
}

try {
  updateMenu();
} catch {
  // Each page reports the fault, until the file is mended.
}

function show(c: AnyContext, view: View | undefined): Html {
  if (!view) throw new HttpError(404);
  return layout(c, menu, view);
}

async function showEntry(c: AnyContext, kind: Entry["kind"], slug: string): Promise<Html> {
  const entry = entriesIn(c.locale, kind).find((each) => each.slug === slug);
  // The sitemap takes its lastmod from here. Without no-cache, browsers would guess a lifetime from it.
  const changed = entry?.updated ?? entry?.date;
  if (changed) c.res.headers.set("last-modified", timeOf(changed).toUTCString());
  c.res.headers.set("cache-control", "no-cache");
  return show(c, entry && (await entryView(c, entry)));
}

const slugsOf =
  (kind: Entry["kind"]) =>
  ({ locale }: { locale: string }) =>
    entriesIn(locale, kind).map(({ slug }) => ({ slug }));

export default function pages(site: Group): void {
  site.use((c, next) => {
    // The error page needs its assets while the content has a fault.
    if (c.route?.name !== "asset") {
      checkPaths(c);
      updateMenu();
    }
    return next();
  });

  site.get("/", { name: "home" }, (c) => show(c, listView(c, 1)));
  // The export finds these and the tags by their links.
  site.get("/page/:number", { name: "older", paths: { de: "/seite/:number" }, export: [] }, (c) =>
    show(
      c,
      /^([2-9]|[1-9]\d+)$/.test(c.params.number) ? listView(c, Number(c.params.number)) : undefined,
    ),
  );
  site.get(
    "/posts/:slug",
    { name: "post", paths: { de: "/beitraege/:slug" }, export: slugsOf("post") },
    (c) => showEntry(c, "post", c.params.slug),
  );
  site.get("/:slug", { name: "page", export: slugsOf("page") }, (c) =>
    showEntry(c, "page", c.params.slug),
  );
  site.get("/tags", { name: "tags", paths: { de: "/themen" } }, (c) => show(c, tagsView(c)));
  site.get("/tags/:slug", { name: "tag", paths: { de: "/themen/:slug" }, export: [] }, (c) => {
    const tag = tagsIn(c.locale).find(({ slug }) => slug === c.params.slug);
    return show(c, tag && tagView(c, tag, tag.posts));
  });
  site.get("/search", { name: "search", paths: { de: "/suche" } }, (c) => show(c, searchView(c)));
  site.register(searchIndex);

  site.get("/feed.xml", { name: "feed" }, feed);
  site.get("/robots.txt", { name: "robots", locales: false }, (c) => {
    // Only an export with --base-url has a sitemap.
    const sitemap = c.canonical("/sitemap.xml");
    const hasSitemap = c.id === "export" && URL.canParse(sitemap);
    return `User-agent: *\nAllow: /\n${hasSitemap ? `Sitemap: ${sitemap}\n` : ""}`;
  });

  const assets = new URL("../assets", import.meta.url);
  site.get("/assets/*path", { name: "asset" }, files(assets, { hash: true }));
  // Only what a published text links to, so never a draft's images or a Markdown source.
  const include = (path: string): boolean => content().media.has(path.normalize());
  site.get("/media/*path", { name: "media" }, files(folder, { include }));
}
