import type { AnyContext } from "wholly";
import { type Entry, targetOf } from "./content/entry.ts";
import { type Fault, report } from "./content/faults.ts";
import { content, entriesIn, versionOf } from "./content/index.ts";
import { slugify } from "./content/markdown.ts";
import { locales, tagNames } from "./site.ts";

export interface Tag {
  /** The same in every language. */
  id: string;
  name: string;
  slug: string;
}

export function tagIn(locale: string, tag: string): Tag {
  const id = slugify(tag);
  const name =
    Object.entries(tagNames[locale] ?? {}).find(([key]) => slugify(key) === id)?.[1] ?? tag;
  return { id, name, slug: slugify(name) };
}

type Tags = (Tag & { posts: Entry[] })[];

const knownTags = new WeakMap<Entry[], Tags>();

/** A language's tags with their posts, in the order of its alphabet. */
export function tagsIn(locale: string): Tags {
  // This list is a new one whenever the content has changed.
  const entries = content().byLocale.get(locale) ?? [];
  const tags = knownTags.get(entries) ?? collectTags(locale);
  knownTags.set(entries, tags);
  return tags;
}

function collectTags(locale: string): Tags {
  const tags = new Map<string, Tag & { posts: Entry[] }>();
  for (const post of entriesIn(locale, "post")) {
    for (const tag of post.tags.map((each) => tagIn(locale, each))) {
      const known = tags.get(tag.slug) ?? { ...tag, posts: [] };
      if (known.posts.at(-1) !== post) known.posts.push(post);
      tags.set(tag.slug, known);
    }
  }
  return [...tags.values()].sort((a, b) => a.name.localeCompare(b.name, locale));
}

export function pathOf(c: AnyContext, entry: Entry, locale: string = c.locale): string {
  return c.build(entry.kind, { slug: entry.slug }, { locale });
}

/** Reports the pages whose path belongs to a route or a language, which only the router knows. */
export function checkPaths(c: AnyContext): void {
  const faults: Fault[] = [];
  for (const locale of locales) {
    for (const page of entriesIn(locale, "page")) {
      try {
        pathOf(c, page, locale);
      } catch {
        const reason = `A route or a language has the path "${page.slug}". Give the page another "slug".`;
        faults.push({ file: page.file, line: page.lines.slug ?? 1, reason });
      }
    }
  }
  report(faults);
}

/** The URL for a relative link in an entry. */
export function resolve(c: AnyContext, from: Entry, link: string): string {
  const { file, fragment } = targetOf(from, link);
  const { entries, media } = content();
  const entry = entries.get(file);
  if (!entry) return c.build("media", { path: (media.get(file) ?? file).split("/") }) + fragment;
  // A translation has other headings, so a fragment leads to the very file that is named.
  return fragment
    ? pathOf(c, entry, entry.locale) + fragment
    : pathOf(c, versionOf(entry, c.locale));
}
