import { type AnyContext, type Html, HttpError, html, type Problem } from "wholly";
import { messages } from "./messages.ts";
import { type Post, postsIn, translationOf } from "./posts.ts";

/** The path of a page in a locale, if it exists there. */
type Versions = (locale: string) => string | undefined;

const PER_PAGE = 2;

export function listPage(c: AnyContext, number: number): Html {
  const all = postsIn(c.locale);
  const posts = number >= 1 ? all.slice((number - 1) * PER_PAGE, number * PER_PAGE) : [];
  if (posts.length === 0) throw new HttpError(404, "error.notFound");
  const linkTo = (other: number, key: string): Html =>
    html`<a href="${other === 1 ? c.build("home") : c.build("page", { number: other })}">${c.t(key)}</a>`;
  const content = html`<h1>${c.t("name")}</h1>
<p class="lead">${c.t("motto")}</p>
<img class="cover" src="${asset(c, "hills.svg")}" alt="${c.t("picture")}" width="1200" height="420">
${posts.map((post) => teaser(c, post))}
<nav>${number > 1 && linkTo(number - 1, "newer")} ${number * PER_PAGE < all.length && linkTo(number + 1, "older")}</nav>`;
  return layout(c, c.t("name"), content);
}

export function imprintPage(c: AnyContext): Html {
  return layout(
    c,
    "Impressum",
    html`<h1>Impressum</h1><p>Diese Seite gibt es nur auf Deutsch.</p>`,
  );
}

export function postPage(c: AnyContext, post: Post): Html {
  const content = html`<article>
<h1>${post.title}</h1>
${byline(c, post)}
${post.content}</article>
<p><a href="${c.build("home")}">← ${c.t("home")}</a></p>`;
  return layout(c, post.title, content, (locale) => {
    const slug = translationOf(post, locale)?.slug;
    return slug && c.build("post", { slug }, { locale });
  });
}

export function tagPage(c: AnyContext, tag: string, posts: Post[]): Html {
  const title = c.t("tagged", { tag, count: posts.length });
  return layout(c, title, html`<h1>${title}</h1>${posts.map((post) => teaser(c, post))}`);
}

export function errorPage({ title, detail }: Problem, c: AnyContext): Html {
  const content = html`<h1>${title}</h1>
<p class="lead">${detail}</p>
<p><a href="${c.build("home")}">← ${c.t("home")}</a></p>`;
  return layout(c, title, content, () => undefined);
}

export function feed(c: AnyContext, posts: Post[]): Html {
  const absolute = (path: string): URL => new URL(path, c.url);
  const entries = posts.map(({ slug, title, summary, date }) => {
    const url = c.canonical(c.build("post", { slug }));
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

/** Most pages have the same parameters in every locale that their route has. */
function sameRoute({ route, params, build }: AnyContext): Versions {
  return (locale) =>
    route?.name && route.locales.includes(locale)
      ? build(route.name, params as Record<string, string>, { locale })
      : undefined;
}

function layout(c: AnyContext, title: string, content: Html, pathIn = sameRoute(c)): Html {
  // The sitemap takes its alternates from these.
  const alternates = Object.keys(messages).map((locale) => {
    const path = pathIn(locale);
    return path && html`<link rel="alternate" hreflang="${locale}" href="${c.canonical(path)}">\n`;
  });
  const others = Object.entries(messages).filter(([locale]) => locale !== c.locale);
  const languages = others.map(([locale, { language }]) => {
    const url = pathIn(locale) ?? c.build("home", {}, { locale });
    return html`<a href="${url}" lang="${locale}" hreflang="${locale}">${language}</a>`;
  });
  return html`<!doctype html>
<html lang="${c.locale}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
${pathIn(c.locale) && html`<link rel="canonical" href="${c.canonical()}">\n`}${alternates}<link rel="icon" href="${asset(c, "hills.svg")}">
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
<footer>${c.t("footer")} <a href="${c.build("imprint")}" lang="de">Impressum</a></footer>
</body>
</html>
`;
}

function asset(c: AnyContext, path: string): string {
  return c.build("assets", { path });
}
