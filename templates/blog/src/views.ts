import { type AnyContext, type Html, html, raw } from "wholly";
import type { Entry } from "./content/entry.ts";
import { entriesIn, versionOf } from "./content/index.ts";
import { render } from "./content/markdown.ts";
import { heading, langAndDir, languageName, type View } from "./layout.ts";
import { pathOf, resolve, type Tag, tagIn, tagsIn } from "./links.ts";
import { postsPerPage } from "./site.ts";

export function listView(c: AnyContext, number: number): View | undefined {
  const all = entriesIn(c.locale, "post");
  const posts = all.slice((number - 1) * postsPerPage, number * postsPerPage);
  if (number > 1 && posts.length === 0) return undefined;
  const title = number > 1 ? c.t("posts.page", { number }) : undefined;
  const path = (to: number): string =>
    to > 1 ? c.build("older", { number: to }) : c.build("home");
  const newer =
    number > 1 && html`<a rel="prev" href="${path(number - 1)}">${c.t("posts.newer")}</a>`;
  const older =
    all.length > number * postsPerPage &&
    html`<a rel="next" href="${path(number + 1)}">${c.t("posts.older")}</a>`;
  const body = html`${title ? heading(title) : heading(c.t("site.motto"), c.t("site.description"))}
${cards(c, posts)}
${(newer || older) && html`<nav class="pager" aria-label="${c.t("posts.more")}">${newer}${older}</nav>`}`;
  return { title, body };
}

export async function entryView(c: AnyContext, entry: Entry): Promise<View> {
  const { title, description, locale } = entry;
  const isFallback = locale !== c.locale;
  const image = entry.cover && resolve(c, entry, entry.cover);
  const text = await render(entry.body, (link) => resolve(c, entry, link));
  const versions = c.alternates((each) => ({ slug: versionOf(entry, each).slug }));
  const body = html`<article class="column">
${isFallback && html`<p class="notice">${c.t("posts.untranslated", { language: languageName(locale, c.locale) })}</p>`}
${facts(c, entry)}
<div ${langAndDir(locale)} data-pagefind-body>
  ${heading(title, description)}
  ${image && html`<img class="cover" src="${image}" alt="">`}
  <div class="prose">${raw(text)}</div>
</div>
${tagList(
  c,
  entry.tags.map((tag) => tagIn(c.locale, tag)),
)}
</article>`;
  const translations = versions.filter(
    (each) => versionOf(entry, each.locale).locale === each.locale,
  );
  return {
    title,
    description,
    image,
    body,
    versions,
    translations: isFallback ? [] : translations,
    canonical: pathOf(c, entry, locale),
  };
}

export function tagsView(c: AnyContext): View {
  const title = c.t("tags.title");
  return { title, body: html`${heading(title, c.t("tags.lead"))}${tagList(c, tagsIn(c.locale))}` };
}

export function tagView(c: AnyContext, tag: Tag, posts: Entry[]): View {
  const versions = c.alternates((locale) => {
    const same = tagsIn(locale).find(({ id }) => id === tag.id);
    return same && { slug: same.slug };
  });
  const name = html`<bdi>${tag.name}</bdi>`;
  const body = html`${heading(name, c.t("tags.count", { count: posts.length }))}${cards(c, posts)}`;
  return { title: tag.name, body, versions };
}

/** assets/site.js fills this in. */
export function searchView(c: AnyContext): View {
  const title = c.t("search.title");
  const body = html`<div class="column">${heading(title)}
<form id="search" role="search" data-pagefind="${c.build("pagefind", { path: "pagefind.js" })}"
  data-found="${c.t("search.found")}" data-none="${c.t("search.none")}" data-failed="${c.t("search.failed")}">
  <label for="q">${c.t("search.label")}</label>
  <input id="q" name="q" type="search" dir="auto" autocomplete="off">
</form>
<noscript><p class="notice">${c.t("search.noScript")}</p></noscript>
<p id="status" class="facts" role="status"></p>
<ol id="results"></ol>
</div>`;
  return { title, body, noindex: true };
}

function cards(c: AnyContext, posts: Entry[]): Html {
  const items = posts.map(
    (post) => html`<li>
${post.cover && html`<img class="cover" src="${resolve(c, post, post.cover)}" alt="" loading="lazy">`}
<div>${facts(c, post)}
  <h2 ${langAndDir(post.locale)}><a href="${pathOf(c, post)}">${post.title}</a></h2>
  ${post.description && html`<p ${langAndDir(post.locale)}>${post.description}</p>`}
</div></li>`,
  );
  return posts.length > 0
    ? html`<ul class="cards">${items}</ul>`
    : html`<p>${c.t("posts.none")}</p>`;
}

function facts(c: AnyContext, { date, draft, locale }: Entry): Html {
  return html`<p class="facts">
${date && html`<time datetime="${date}">${c.t("posts.date", { date: date.slice(0, 10) })}</time>`}
${locale !== c.locale && html`<span class="badge">${languageName(locale, c.locale)}</span>`}
${draft && html`<span class="badge">${c.t("posts.draft")}</span>`}</p>`;
}

function tagList(c: AnyContext, tags: (Tag & { posts?: Entry[] })[]): Html | false {
  const items = tags.map(
    ({ name, slug, posts }) =>
      html`<li><a href="${c.build("tag", { slug })}"><bdi>${name}</bdi>${posts && html` <small>${posts.length}</small>`}</a></li>`,
  );
  return tags.length > 0 && html`<ul class="tags" aria-label="${c.t("tags.title")}">${items}</ul>`;
}
