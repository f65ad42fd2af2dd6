import { html } from "../../core/response/html.js";
import type { Route } from "../../core/router/route.js";
import type { Core } from "../../core/setup/core.js";
import { filesOf } from "../../core/setup/endpoint.js";
import { utf8Length } from "../../util/bytes.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { stripPrefix } from "../../util/url.js";
import { hostedPath } from "./file-name.js";
import type { Findings } from "./findings.js";
import type { Hosting } from "./hosting.js";
import { baseOf } from "./links.js";
import type { Scan } from "./scan-html.js";
import type { Settings } from "./settings.js";
import type { Source } from "./site-files.js";

type Version = readonly [hreflang: string, url: string];

/** A page that may be indexed. Its URLs are absolute. */
interface Entry {
  readonly url: string;
  readonly locale: string | undefined;
  readonly canonical: string | undefined;
  readonly lastmod: string | undefined;
  readonly alternates: readonly Version[];
  /** Equal for pages that are surely one in several locales. */
  readonly family: string | undefined;
}

/** The sitemap protocol's bounds for one file. */
const MAX_URLS = 50_000;
const MAX_BYTES = 50_000_000;

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const NAMESPACE = 'xmlns="http://www.sitemaps.org/schemas/sitemap/0.9"';

/** The pages that search engines may index, with their versions in other languages. */
export class Sitemap {
  readonly #core: Core;
  readonly #settings: Settings;
  /** By their file. */
  readonly #entries = new Map<string, Entry>();
  readonly #sameInAll = new Map<Route, boolean>();

  constructor(core: Core, settings: Settings) {
    this.#core = core;
    this.#settings = settings;
  }

  add(file: string, source: Source, route: Route, scan: Scan, lastModified: unknown): void {
    const settings = this.#settings;
    const base = baseOf(source, scan.base, settings);
    const absolute = (href: string | undefined): string | undefined =>
      href !== undefined && URL.canParse(href, base) ? new URL(href, base).href : undefined;
    const inApp = stripPrefix(source.url, settings.basePath) as string;
    const { inPath, first } = this.#core.locales;
    const found = this.#core.urls.locate(source.url, source.host ?? settings.origin.hostname);
    const locale = inPath ? (this.#core.localeUrls?.split(inApp)?.locale ?? first) : undefined;
    const isPaired = inPath && scan.alternates.length === 0 && this.#isSameInAll(route);
    const alternates = scan.alternates.flatMap(([hreflang, href]): Version[] => {
      const url = absolute(href);
      return url === undefined ? [] : [[hreflang, url]];
    });
    this.#entries.set(file, {
      url: settings.origin.origin + hostedPath(source.url, settings),
      locale,
      canonical: absolute(scan.canonical),
      // A file's time is that of the last checkout, and would change the sitemap with each.
      lastmod: filesOf(route) ? undefined : lastmodOf(lastModified),
      alternates,
      family: isPaired && found ? this.#core.urls.alternates(found)[0]?.path : undefined,
    });
  }

  /** sitemap.xml, or an index by that name and its parts, as pairs of file name and text. */
  *files(hosting: Hosting, findings: Findings): Iterable<[string, string]> {
    let parts = 0;
    let entries: string[] = [];
    let size = 0;
    for (const entry of this.#texts(hosting, findings)) {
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
    const root = this.#settings.origin.origin + this.#settings.basePath;
    const rows = Array.from(
      { length: parts },
      (_, at) => html`<sitemap><loc>${root}/sitemap-${at + 1}.xml</loc></sitemap>\n`,
    );
    yield [
      "sitemap.xml",
      `${DECLARATION}<sitemapindex ${NAMESPACE}>\n${rows.join("")}</sitemapindex>\n`,
    ];
  }

  *#texts(hosting: Hosting, findings: Findings): Iterable<string> {
    const { origin } = this.#settings.origin;
    const isOwn = (url: string): boolean => url.startsWith(`${origin}/`);
    const entryAt = (url: string): Entry | undefined =>
      isOwn(url)
        ? this.#entries.get(hosting.follow(new URL(url).pathname).answer?.file ?? "")
        : undefined;
    const listed = new Set(
      [...this.#entries.values()]
        .filter((entry) =>
          [entry.url, entry.canonical ?? []].flat().every((url) => entryAt(url) === entry),
        )
        .sort((a, b) => (a.url < b.url ? -1 : 1)),
    );
    const [stray] = listed.size === 0 ? this.#entries.values() : [];
    if (stray?.canonical)
      findings.warn(
        "content",
        `The sitemap is empty, because every page is canonical elsewhere, such as at ${stray.canonical}. Check baseUrl.`,
      );
    // Search engines ignore a version that does not point back.
    const backLinks = new Map<Entry | undefined, Version[]>();
    for (const { alternates, locale, url } of listed)
      for (const other of locale === undefined ? [] : alternates.map(([, href]) => entryAt(href)))
        if (other?.alternates.length === 0)
          backLinks.set(other, [...(backLinks.get(other) ?? []), [locale as string, url]]);
    const families = new Map<string | undefined, Version[]>();
    for (const { family, locale, url } of listed)
      if (family !== undefined)
        families.set(family, [...(families.get(family) ?? []), [locale as string, url]]);

    for (const entry of listed) {
      const versions = new Map([
        ...(backLinks.get(entry) ?? []),
        ...(families.get(entry.family) ?? []),
      ]);
      for (const [hreflang, url] of entry.alternates) {
        const other = entryAt(url);
        if (other ? listed.has(other) : !isOwn(url)) versions.set(hreflang, other?.url ?? url);
      }
      const lastmod = entry.lastmod && html`<lastmod>${entry.lastmod}</lastmod>`;
      yield html`<url><loc>${entry.url}</loc>${lastmod}${this.#completed(versions, entry).map(
        ([hreflang, url]) =>
          html`<xhtml:link rel="alternate" hreflang="${hreflang}" href="${url}"/>`,
      )}</url>\n`.toString();
    }
  }

  /** Search engines want a page to name itself among its versions, and one for all other readers. */
  #completed(versions: Map<string, string>, { locale, url }: Entry): Version[] {
    const { all } = this.#core.locales;
    const namesItself = [...versions].some(
      ([hreflang, other]) => other === url && hreflang !== "x-default",
    );
    if (!namesItself && locale !== undefined) versions.set(locale, url);
    if (new Set(versions.values()).size < 2) return [];
    const rank = (tag: string): number => (all.includes(tag) ? all.indexOf(tag) : all.length);
    const languages = [...versions]
      .filter(([hreflang]) => hreflang !== "x-default")
      .sort(([a], [b]) => rank(a) - rank(b));
    return [...languages, ["x-default", versions.get("x-default") ?? languages[0]?.[1] ?? url]];
  }

  /** A slug may mean one thing in English and another in German, unless one list gave it to both. */
  #isSameInAll(route: Route): boolean {
    const isSame =
      this.#sameInAll.get(route) ??
      (Array.isArray(route.definition.export) || keysOf(parsePattern(route.pattern)).length === 0);
    this.#sameInAll.set(route, isSame);
    return isSame;
  }
}

/** The W3C form of an HTTP date. `Date` alone would read "1" as one, and others in the machine's zone. */
function lastmodOf(header: unknown): string | undefined {
  if (typeof header !== "string" || !/( GMT|\dZ)$|^\d{4}-\d\d-\d\d$/.test(header)) return undefined;
  return new Date(header).toJSON()?.replace(/\.\d+Z$/, "Z");
}

function urlSet(entries: readonly string[]): string {
  const xhtml = 'xmlns:xhtml="http://www.w3.org/1999/xhtml"';
  return `${DECLARATION}<urlset ${NAMESPACE} ${xhtml}>\n${entries.join("")}</urlset>\n`;
}
