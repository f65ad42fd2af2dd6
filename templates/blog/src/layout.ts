import { type AnyContext, type Html, html, type Problem } from "wholly";
import { locales } from "./site.ts";

/** The pages of content/pages, by language. */
export type Menu = Record<string, { slug: string; title: string; locale: string }[]>;

type Versions = readonly { locale: string; path: string }[];

export interface View {
  title?: string;
  description?: string;
  image?: string;
  body: Html;
  /** Where the language switch leads. By default to this route in each language. */
  versions?: Versions;
  /** Those of the versions that are translations, for search engines. By default all. */
  translations?: Versions;
  /** The original, if this page only repeats it. */
  canonical?: string;
  noindex?: boolean;
}

export function languageName(locale: string, inLocale: string = locale): string {
  return new Intl.DisplayNames(inLocale, { type: "language" }).of(locale) ?? locale;
}

/** The attributes for a text in that language. dir="auto" would go by its first letter. */
export function langAndDir(locale: string): Html {
  const { script = "" } = new Intl.Locale(locale).maximize();
  const dir = /Arab|Hebr|Thaa|Syrc|Nkoo|Adlm|Rohg/.test(script) ? "rtl" : "ltr";
  return html`lang="${locale}" dir="${dir}"`;
}

export function layout(c: AnyContext, menu: Menu, view: View): Html {
  const { title, description = c.t("site.description"), versions = c.alternates() } = view;
  const name = c.t("site.name");
  const here = versions.find(({ locale }) => locale === c.locale)?.path;
  const asset = (path: string): string => c.build("asset", { path });
  const link = (path: string, text: string | Html): Html =>
    html`<a href="${path}"${here && c.canonical(path) === c.canonical(here) && html` aria-current="page"`}>${text}</a>`;
  const pages = menu[c.locale]?.map(({ slug, title, locale }) => {
    try {
      return link(c.build("page", { slug }), html`<span ${langAndDir(locale)}>${title}</span>`);
    } catch {
      // checkPaths reports this slug, and the error page must still render.
      return undefined;
    }
  });
  const languages = locales.map((locale) => {
    const path =
      versions.find((each) => each.locale === locale)?.path ?? c.build("home", {}, { locale });
    return html`<a href="${path}" lang="${locale}" hreflang="${locale}"${locale === c.locale && html` aria-current="true"`}>${languageName(locale)}</a>`;
  });
  const forSearchEngines = view.noindex
    ? html`<meta name="robots" content="noindex">`
    : html`<link rel="canonical" href="${c.canonical(view.canonical)}">
${(view.translations ?? versions).map(({ locale, path }) => html`<link rel="alternate" hreflang="${locale}" href="${c.canonical(path)}">`)}`;

  return html`<!doctype html>
<html lang="${c.locale}" dir="${c.dir}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title ? `${title} · ${name}` : name}</title>
<meta name="description" content="${description}">
<meta property="og:title" content="${title ?? name}">
<meta property="og:description" content="${description}">
${view.image && html`<meta property="og:image" content="${c.canonical(view.image)}">`}
${forSearchEngines}
<link rel="alternate" type="application/atom+xml" title="${name}" href="${c.build("feed")}">
<link rel="icon" href="${asset("icon.svg")}">
<link rel="stylesheet" href="${asset("style.css")}">
<script type="module" src="${asset("site.js")}"></script>
</head>
<body>
<a class="skip" href="#main">${c.t("nav.skip")}</a>
<header class="top">
  <a class="brand" href="${c.build("home")}"><img src="${asset("icon.svg")}" alt="" width="28" height="28">${name}</a>
  <nav class="menu" aria-label="${c.t("nav.menu")}">
    ${link(c.build("tags"), c.t("tags.title"))}
    ${pages}
    ${link(c.build("contact"), c.t("contact.title"))}
    ${link(c.build("search"), c.t("search.title"))}
  </nav>
  <nav class="languages" aria-label="${c.t("nav.languages")}">${languages}</nav>
</header>
<main id="main" tabindex="-1">${view.body}</main>
<footer class="bottom">
  <span>${name}</span>
  <a href="${c.build("feed")}">${c.t("nav.feed")}</a>
</footer>
</body>
</html>`;
}

export function heading(title: string | Html, lead?: string | Html): Html {
  return html`<header class="heading"><h1>${title}</h1>${lead && html`<p class="lead">${lead}</p>`}</header>`;
}

export function errorPage(c: AnyContext, menu: Menu, { status, title, detail }: Problem): Html {
  const body = html`<div class="column">${heading(title, status === 404 ? c.t("notFound") : detail)}
<a class="button" href="${c.build("home")}">${c.t("nav.home")}</a></div>`;
  return layout(c, menu, { title, body, versions: [], noindex: true });
}
