import type { Locales } from "../i18n/locales.js";
import { utf8Length } from "../request/bytes.js";
import { html } from "../response/html.js";
import { stripPrefix } from "../routing/url.js";
import type { Settings } from "./settings.js";

/** The sitemap protocol's bounds for one file. */
const MAX_URLS = 50_000;
const MAX_BYTES = 50_000_000;

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const NAMESPACE = 'xmlns="http://www.sitemaps.org/schemas/sitemap/0.9"';

/** sitemap.xml, or an index by that name and its parts, as pairs of file name and text. */
export function* sitemaps(
  pages: ReadonlySet<string>,
  locales: Locales,
  settings: Settings,
): Iterable<[string, string]> {
  let parts = 0;
  let entries: string[] = [];
  let size = 0;
  for (const url of [...pages].sort()) {
    const entry = entryOf(url, pages, locales, settings);
    size += utf8Length(entry);
    if (entries.length === MAX_URLS || size > MAX_BYTES) {
      yield [`sitemap-${++parts}.xml`, urlSet(entries)];
      entries = [];
      size = utf8Length(entry);
    }
    entries.push(entry);
  }
  yield [parts === 0 ? "sitemap.xml" : `sitemap-${++parts}.xml`, urlSet(entries)];
  if (parts === 0) return;
  const root = settings.origin.origin + settings.basePath;
  const rows = Array.from(
    { length: parts },
    (_, at) => html`<sitemap><loc>${root}/sitemap-${at + 1}.xml</loc></sitemap>\n`,
  );
  yield [
    "sitemap.xml",
    `${DECLARATION}<sitemapindex ${NAMESPACE}>\n${rows.join("")}</sitemapindex>\n`,
  ];
}

function urlSet(entries: readonly string[]): string {
  const xhtml = 'xmlns:xhtml="http://www.w3.org/1999/xhtml"';
  return `${DECLARATION}<urlset ${NAMESPACE} ${xhtml}>\n${entries.join("")}</urlset>\n`;
}

function entryOf(
  url: string,
  pages: ReadonlySet<string>,
  locales: Locales,
  settings: Settings,
): string {
  const { basePath } = settings;
  const { origin } = settings.origin;
  const inApp = stripPrefix(url, basePath) as string;
  const inner = locales.splitPath(inApp)?.path ?? inApp;
  const versions = (locales.inPath ? locales.all : [])
    .map((locale) => ({ locale, url: basePath + locales.prefixOf(locale) + inner }))
    .filter((version) => pages.has(version.url));
  const alternates = (versions.length > 1 ? versions : []).map(
    (version) =>
      html`<xhtml:link rel="alternate" hreflang="${version.locale}" href="${origin + version.url}"/>`,
  );
  return html`<url><loc>${origin + url}</loc>${alternates}</url>\n`.toString();
}
