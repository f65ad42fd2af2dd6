import { readdirSync, readFileSync } from "node:fs";
import { marked } from "marked";
import { type Html, raw } from "wholly";
import { parse } from "yaml";
import { z } from "zod";

const FrontMatter = z.object({
  title: z.string(),
  summary: z.string(),
  /** The English slug of a translation that has its own. */
  original: z.string().optional(),
  date: z.coerce.date(),
  tags: z.array(z.string()).default([]),
});

export interface Post extends z.output<typeof FrontMatter> {
  readonly slug: string;
  readonly content: Html;
}

const cache = new Map<string, Post[]>();

/** The posts in posts/<locale>/, newest first. */
export function postsIn(locale: string): Post[] {
  const posts = cache.get(locale) ?? readPosts(new URL(`posts/${locale}/`, import.meta.url));
  cache.set(locale, posts);
  return posts;
}

export function translationOf(post: Post, locale: string): Post | undefined {
  const idOf = ({ original, slug }: Post): string => original ?? slug;
  return postsIn(locale).find((other) => idOf(other) === idOf(post));
}

function readPosts(folder: URL): Post[] {
  const names = readdirSync(folder).filter((name) => name.endsWith(".md"));
  const posts = names.sort().map((name) => readPost(folder, name));
  return posts.sort((a, b) => b.date.getTime() - a.date.getTime());
}

function readPost(folder: URL, name: string): Post {
  try {
    const bytes = readFileSync(new URL(encodeURIComponent(name), folder));
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
    const [, head = "", body = ""] = /^\s*---\n(.*?)\n---\n(.*)$/s.exec(text) ?? [];
    // The posts are the site's own, so their HTML is trusted.
    const content = raw(marked.parse(body, { async: false }));
    return { ...FrontMatter.parse(parse(head)), slug: name.slice(0, -3), content };
  } catch (cause) {
    throw new Error(`The post ${name} must be UTF-8 and start with valid front matter.`, { cause });
  }
}
