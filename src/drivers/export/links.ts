import { pathOf } from "../../util/target.js";
import { tryDecode } from "../../util/url.js";
import { hostedPath } from "./file-name.js";
import type { Findings } from "./findings.js";
import type { Hosting } from "./hosting.js";
import type { Scan } from "./scan-html.js";
import type { Settings } from "./settings.js";
import type { Source } from "./site-files.js";

/** A path that the site refers to. */
export interface FoundLink {
  readonly path: string;
  /** Whether only styles and `<meta>` elements do. A fault there is at worst a warning. */
  readonly isMention: boolean;
}

/** One place that pages point to, however many they are. */
interface Target extends FoundLink {
  readonly fragment: string;
  /** The link as the first of those pages spells it. */
  href: string;
  source: Source;
  pages: number;
}

/** A link whose query may ask for another page than its path does. */
export interface QueryLink {
  readonly path: string;
  readonly search: string;
  readonly source: Source;
}

/** Where a form is sent, and the first of the pages that have it. */
export interface FormTarget {
  readonly method: string;
  readonly path: string;
  readonly source: Source;
}

/** A finished site: on its host, there without any rules, and the paths that the app redirects from. */
export interface Hosted {
  readonly hosting: Hosting;
  readonly bare: Hosting;
  readonly moved: ReadonlySet<string>;
}

/** Fragments that need no element: the top of a page, a text to find, a client-side route. */
const NEEDS_NO_ANCHOR = /^(top)?$|^:~:|^[!/]/i;
/** A path from the root that parsing would leave as it is. */
const PLAIN_PATH = /^(?:\/[\w~-][\w.~-]*)*\/?$/;
const MAX_QUERIES_FOR_PATH = 5;

/** The URL that a page's relative links start from: /about/ and not /about. */
export function baseOf(source: Source, base: string | undefined, settings: Settings): string {
  const path = source.kind === "missing" ? source.url : hostedPath(source.url, settings);
  const page = settings.origin.origin + path;
  return base !== undefined && URL.canParse(base, page) ? new URL(base, page).href : page;
}

/** Gathers the site's internal links, and checks them once all its files are known. */
export class Links {
  readonly queries = new Map<string, QueryLink[]>();
  readonly forms = new Map<string, FormTarget>();
  readonly #settings: Settings;
  readonly #targets = new Map<string, Target>();
  readonly #mentions = new Map<string, Target>();
  readonly #anchors = new Map<string, readonly string[]>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Notes a page's links, and gives the paths that no page had pointed to before. */
  addPage(file: string, source: Source, scan: Scan): FoundLink[] {
    const { links, mentions, anchors, base } = scan;
    this.#anchors.set(file, anchors);
    const from = baseOf(source, base, this.#settings);
    const fresh: FoundLink[] = [];
    const { isMention = false } = source;
    for (const href of new Set(links)) {
      const isOwnAnchor = base === undefined && href[0] === "#" && anchors.includes(href.slice(1));
      // Most links are plain paths from the root, and need not be parsed.
      const isPlain = base === undefined && PLAIN_PATH.test(href);
      if (isPlain) this.#note(href, "", href, source, isMention, fresh);
      else if (!isOwnAnchor) this.#add(href, from, source, isMention, fresh);
    }
    for (const href of new Set(mentions)) this.#add(href, from, source, true, fresh);
    if (!(scan.hasNetlifyForm && this.#settings.host.target === "netlify"))
      for (const [method, action] of scan.forms) this.#addForm(method, action, from, source);
    return fresh;
  }

  /** Notes the URLs of a stylesheet, or the target of a redirect. */
  addUrls(source: Source, urls: readonly string[], areMentions: boolean): FoundLink[] {
    const from = this.#settings.origin.origin + source.url;
    const fresh: FoundLink[] = [];
    for (const url of new Set(urls)) this.#add(url, from, source, areMentions, fresh);
    return fresh;
  }

  /** The paths that pages point to. */
  paths(): string[] {
    return [...this.#targets.values(), ...this.#mentions.values()].map(({ path }) => path);
  }

  /** `explain` says why no file is served at a path, or nothing if a server answers there. */
  check(
    { hosting, bare, moved }: Hosted,
    explain: (path: string) => string | undefined,
    findings: Findings,
  ): void {
    const anchorSets = new Map<string, Set<string>>();
    const lacksAnchor = (file: string, fragment: string): boolean => {
      if (NEEDS_NO_ANCHOR.test(fragment) || !this.#anchors.has(file)) return false;
      const anchors = anchorSets.get(file) ?? new Set(this.#anchors.get(file));
      anchorSets.set(file, anchors);
      const name = fragment.replace(/:~:.*/, "");
      return !anchors.has(name) && !anchors.has(tryDecode(name) ?? name);
    };
    for (const target of [...this.#targets.values(), ...this.#mentions.values()]) {
      const { path, fragment, href, pages, source, isMention } = target;
      const { trail, answer } = hosting.follow(path);
      // The app's redirects answer for their own targets.
      if (answer?.location !== undefined || trail.some((each) => moved.has(each))) continue;
      const report = (kind: "brokenLinks" | "brokenFragments", fault: string): void => {
        const others = pages > 1 ? ` It is on ${pages - 1} more of the pages.` : "";
        const message = `Broken link "${href}": ${fault}.${others}`;
        // A relative link of a layout leads somewhere else from each page.
        const cause = kind === "brokenLinks" && href.startsWith("/") ? fault : href;
        // What a rule of the site's own has hidden is still there, and a host may not apply that rule.
        const unruled = bare.follow(path).answer;
        const isMild = isMention || (unruled?.status === 200 && unruled.file !== answer?.file);
        findings.add({ kind, route: source.route, url: source.url, message, cause, pages }, isMild);
      };
      if (answer === undefined) report("brokenLinks", "its redirects go round in a circle");
      else if (answer.status >= 400) {
        const fault = explain(trail.at(-1) as string);
        if (fault !== undefined) report("brokenLinks", fault);
      } else if (lacksAnchor(answer.file as string, fragment))
        report("brokenFragments", `${answer.file} has no element with that ID`);
    }
  }

  #addForm(method: string, action: string, from: string, source: Source): void {
    const { origin, hasBaseUrl, isIgnored } = this.#settings;
    if (!URL.canParse(action, from) || (!hasBaseUrl && /^\s*(https?:)?\/\//i.test(action))) return;
    const url = new URL(action || source.url, from);
    const path = pathOf(url.pathname);
    if (url.origin !== origin.origin || [path, tryDecode(path) ?? path].some(isIgnored)) return;
    const known = this.forms.get(method + path);
    if (known === undefined || source.url < known.source.url)
      this.forms.set(method + path, { method, path, source });
  }

  #add(href: string, from: string, source: Source, isMention: boolean, fresh: FoundLink[]): void {
    if (!URL.canParse(href, from)) return;
    const { origin, pathname, search, hash } = new URL(href, from);
    if (origin !== this.#settings.origin.origin) return;
    // Without a baseUrl, a link that names localhost means someone's real machine.
    if (!this.#settings.hasBaseUrl && /^\s*(https?:)?\/\//i.test(href)) return;
    const path = pathOf(pathname);
    if (!this.#note(path, isMention ? "" : hash, href, source, isMention, fresh)) return;
    if (search === "" || isMention) return;
    const known = this.queries.get(path) ?? [];
    if (known.length < MAX_QUERIES_FOR_PATH && !known.some((link) => link.search === search))
      this.queries.set(path, [...known, { path, search, source }]);
  }

  /** Says whether the link counts, and is not ignored. */
  #note(
    path: string,
    hash: string,
    href: string,
    source: Source,
    isMention: boolean,
    fresh: FoundLink[],
  ): boolean {
    const targets = isMention ? this.#mentions : this.#targets;
    const known = targets.get(path + hash);
    if (known) {
      known.pages++;
      // The same page is named whichever came first.
      if (source.url < known.source.url) Object.assign(known, { source, href });
      return true;
    }
    if ([path, tryDecode(path) ?? path, path + hash, href].some(this.#settings.isIgnored))
      return false;
    const target = { path, isMention, fragment: hash.slice(1), href, source, pages: 1 };
    targets.set(path + hash, target);
    fresh.push(target);
    return true;
  }
}
