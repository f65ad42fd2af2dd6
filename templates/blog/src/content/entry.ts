import { posix } from "node:path";
import { unescape as decodePath } from "node:querystring";
import type { z } from "zod";
import { locales } from "../site.ts";
import type { Fault } from "./faults.ts";
import { decode, PageFields, PostFields, parse } from "./front-matter.ts";
import { type Body, parseBody, slugify } from "./markdown.ts";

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
  markdown: string;
  body: Body;
  links: string[];
  /** The line of each field. */
  lines: Record<string, number>;
  faults: Fault[];
}

export function readEntry(file: string, bytes: Uint8Array): Entry {
  const stem = file.replace(/\.md$/i, "");
  const named = locales.find((locale) => stem.toLowerCase().endsWith(`.${locale.toLowerCase()}`));
  const id = (named ? stem.slice(0, -named.length - 1) : stem).replace(/\/index$/, "");
  const kind = file.startsWith("pages/") ? "page" : "post";
  const faults: Fault[] = [];
  const fault = (line: number, reason: string): number => faults.push({ file, line, reason });
  const schema = kind === "page" ? PageFields : PostFields;
  const { fields, lines, markdown } = parse(decode(bytes, fault), schema, fault);
  const { title = "", draft = false, tags = [], slug = slugify(posix.basename(id)) } = fields;
  if (!slug) fault(1, 'Give it a "slug" with a letter or a digit.');
  const unlisted = !named && languageIn(stem);
  if (unlisted)
    fault(1, `Its name says ${unlisted}. List that in src/site.ts, or rename the file.`);
  const body = parseBody(markdown);
  const links = [...(fields.cover ? [fields.cover] : []), ...body.links];
  const locale = named ?? locales[0];
  return {
    ...fields,
    title,
    draft,
    tags,
    slug,
    file,
    id,
    kind,
    locale,
    markdown,
    body,
    links,
    lines,
    faults,
  };
}

const languages = new Intl.DisplayNames("en", { type: "language", fallback: "none" });

/** French for node.fr, and nothing for node.js. */
function languageIn(stem: string): string | undefined {
  const tag = /\.([a-z]{2}(-[a-z]{4})?(-[a-z]{2})?)$/i.exec(stem)?.[1];
  return tag && languages.of(tag);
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
