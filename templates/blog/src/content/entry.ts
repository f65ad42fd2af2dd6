import { posix } from "node:path";
import { unescape as decodePath } from "node:querystring";
import type { z } from "zod";
import { locales } from "../site.ts";
import { decode, fault, PageFields, PostFields, parse } from "./front-matter.ts";
import { linksIn, slugify } from "./markdown.ts";

/** One Markdown file: a post or a page, in one language. */
export interface Entry extends z.infer<typeof PageFields> {
  /** Its path in content/. */
  file: string;
  /** What its translations share: the path without language and extension. */
  id: string;
  kind: "post" | "page";
  locale: string;
  slug: string;
  date?: string;
  tags: string[];
  text: string;
  markdown: string;
  links: string[];
}

export function readEntry(file: string, bytes: Uint8Array): Entry {
  const stem = file.replace(/\.md$/i, "");
  const named = locales.find((locale) => stem.toLowerCase().endsWith(`.${locale.toLowerCase()}`));
  const id = (named ? stem.slice(0, -named.length - 1) : stem).replace(/\/index$/, "");
  const kind = file.startsWith("pages/") ? "page" : "post";
  const text = decode(file, bytes);
  const { fields, markdown } = parse(file, text, kind === "page" ? PageFields : PostFields);
  const slug = slugify(fields.slug || posix.basename(id));
  if (!slug) throw fault(file, 1, 'Give it a "slug" with a letter or a digit.');
  const links = [...(fields.cover ? [fields.cover] : []), ...linksIn(markdown)];
  const locale = named ?? locales[0];
  return { tags: [], ...fields, file, id, kind, locale, slug, text, markdown, links };
}

/** The file in content/ that a relative link names, and its #fragment. */
export function targetOf(from: Entry, link: string): { file: string; fragment: string } {
  const [, path = "", fragment = ""] = /^([^?#]*)[^#]*(.*)/.exec(link) ?? [];
  return { file: posix.join(from.file, "..", decodePath(path)).normalize(), fragment };
}

/** A time without an offset is UTC, so that every machine makes the same site. */
export function timeOf(date: string): Date {
  return new Date(/T[\d:.]+$/.test(date) ? `${date}Z` : date);
}
