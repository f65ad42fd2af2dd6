import { type AnyContext, type Html, html, type Problem } from "wholly";
import { messages } from "./messages.ts";
import type { Post } from "./posts.ts";

export function homePage(c: AnyContext, posts: Post[]): Html {
  const content = html`<h1>${c.t("name")}</h1>
<p class="lead">${c.t("motto")}</p>
<img class="cover" src="${asset(c, "hills.svg")}" alt="${c.t("picture")}" width="1200" height="420">
${posts.map((post) => teaser(c, post))}`;
  return layout(c, c.t("name"), content);
}

export function postPage(c: AnyContext, post: Post): Html {
  const content = html`<article>
<h1>${post.title}</h1>
${byline(c, post)}
${post.content}</article>
<p><a href="${c.build("home")}">← ${c.t("home")}</a></p>`;
  return layout(c, post.title, content);
}

export function tagPage(c: AnyContext, tag: string, posts: Post[]): Html {
  const title = c.t("tagged", { tag, count: posts.length });
  return layout(c, title, html`<h1>${title}</h1>${posts.map((post) => teaser(c, post))}`);
}

export function errorPage({ title, detail }: Problem, c: AnyContext): Html {
  const content = html`<h1>${title}</h1>
<p class="lead">${detail}</p>
<p><a href="${c.build("home")}">← ${c.t("home")}</a></p>`;
  return layout(c, title, content, true);
}

export function feed(c: AnyContext, posts: Post[]): Html {
  const absolute = (path: string): URL => new URL(path, c.url);
  const entries = posts.map(({ slug, title, summary, date }) => {
    const url = absolute(c.build("post", { slug }));
    return html`<entry><id>${url}</id><link href="${url}"/><title>${title}</title><summary>${summary}</summary><updated>${date.toISOString()}</updated></entry>\n`;
  });
  return html`<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="${c.locale}">
<id>${absolute(c.build("home"))}</id>
<title>${c.t("name")}</title>
<author><name>${c.t("name")}</name></author>
<link rel="self" href="${absolute(c.build("feed"))}"/>
<updated>${posts[0]?.date.toISOString()}</updated>
${entries}</feed>
`;
}

function teaser(c: AnyContext, post: Post): Html {
  return html`<article class="teaser">
<h2><a href="${c.build("post", { slug: post.slug })}">${post.title}</a></h2>
<p>${post.summary}</p>
${byline(c, post)}
</article>
`;
}

function byline(c: AnyContext, { date, tags }: Post): Html {
  // In UTC, so that the export is the same in every time zone.
  const day = date.toLocaleDateString(c.locale, { dateStyle: "long", timeZone: "UTC" });
  const links = tags.map(
    (tag) => html` <a class="tag" href="${c.build("tag", { tag })}">${tag}</a>`,
  );
  return html`<p class="byline"><time datetime="${date.toISOString().slice(0, 10)}">${day}</time>${links}</p>`;
}

function layout(c: AnyContext, title: string, content: Html, isError = false): Html {
  const name = isError ? undefined : c.route?.name;
  const others = Object.entries(messages).filter(([locale]) => locale !== c.locale);
  const languages = others.map(([locale, { language }]) => {
    const url = c.build(name ?? "home", c.params as Record<string, string>, { locale });
    return html`<a href="${url}" lang="${locale}" hreflang="${locale}">${language}</a>`;
  });
  return html`<!doctype html>
<html lang="${c.locale}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="${asset(c, "hills.svg")}">
<link rel="stylesheet" href="${asset(c, "style.css")}">
<link rel="alternate" type="application/atom+xml" href="${c.build("feed")}">
</head>
<body>
<header>
<a class="brand" href="${c.build("home")}">${c.t("name")}</a>
<nav><a href="${c.build("feed")}">${c.t("feed")}</a> ${languages}</nav>
</header>
<main>
${content}
</main>
<footer>${c.t("footer")}</footer>
</body>
</html>
`;
}

function asset(c: AnyContext, path: string): string {
  return c.build("assets", { path });
}
