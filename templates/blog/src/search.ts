import { createIndex } from "pagefind";
import { type AnyContext, type Group, HttpError } from "wholly";
import { type Content, content } from "./content/index.ts";
import { pathOf } from "./links.ts";

type Pages = AsyncIterable<{ url: string; type: string; body: Uint8Array }>;
type Index = Map<string, Uint8Array>;

const TYPES: Record<string, string> = { js: "text/javascript", json: "application/json" };

/** Pagefind's files. An export writes them, and a server makes them at the first search. */
export function searchIndex(site: Group): void {
  site.onExport(async ({ pages, write }) => {
    for (const [path, body] of await indexOf(pages))
      await write({ path: `pagefind/${path}`, body });
  });

  const indexes = new WeakMap<Content, Promise<Index>>();
  site.get("/pagefind/*path", { name: "pagefind", locales: false, export: [] }, async (c) => {
    const now = content();
    const index = indexes.get(now) ?? indexOf(livePages(c, now));
    indexes.set(now, index);
    index.catch(() => indexes.delete(now));
    const path = c.params.path.join("/");
    const body = (await index).get(path);
    if (!body) throw new HttpError(404);
    const type = TYPES[path.split(".").at(-1) ?? ""] ?? "application/octet-stream";
    return c.reply(200, body, { headers: { "content-type": type, "cache-control": "no-cache" } });
  });
}

async function* livePages(c: AnyContext, { byLocale }: Content): Pages {
  for (const [locale, entries] of byLocale) {
    for (const url of entries.map((entry) => pathOf(c, entry, locale))) {
      // Other readers wait for this index too, so it goes on if this one leaves.
      const response = await c.fetch(url, { signal: null, headers: { "accept-language": locale } });
      if (!response.ok) throw new Error(`Cannot index ${url}, which answers ${response.status}.`);
      yield { url, type: "text/html", body: new Uint8Array(await response.arrayBuffer()) };
    }
  }
}

async function indexOf(pages: Pages): Promise<Index> {
  const { index, errors } = await createIndex();
  if (!index) throw new Error(`Pagefind cannot start: ${errors.join(" ")}`);
  try {
    for await (const { url, type, body } of pages) {
      const content = type.startsWith("text/html") ? new TextDecoder().decode(body) : "";
      if (!content.includes("data-pagefind-body")) continue;
      errors.push(...(await index.addHTMLFile({ url, content })).errors);
    }
    const made = await index.getFiles();
    errors.push(...made.errors);
    if (errors.length > 0) throw new Error(`Pagefind failed: ${errors.join(" ")}`);
    // assets/site.js takes the place of Pagefind's own interfaces.
    const needed = made.files.filter(({ path }) => !/-(ui|highlight)\.(js|css)$/.test(path));
    return new Map(needed.map(({ path, content }) => [path.replaceAll("\\", "/"), content]));
  } finally {
    await index.deleteIndex();
  }
}
