import { pathOf } from "../request/target.js";
import { stripPrefix, tryDecode } from "../routing/url.js";
import type { ExportFailure } from "./exporter.js";
import type { Scan } from "./scan-html.js";
import type { Settings } from "./settings.js";
import type { Source } from "./site-files.js";

/** One place that pages point to, however many they are. */
interface Target {
  readonly path: string;
  readonly fragment: string;
  /** The link as the first of those pages spells it. */
  readonly href: string;
  readonly source: Source;
  pages: number;
}

/** Fragments that need no element: the top of a page, a text to find, a client-side route. */
const NEEDS_NO_ANCHOR = /^(top)?$|^:~:|^[!/]/i;

/** The files that a static host tries for a path below the site's root, in order. */
export function hostedFiles(path: string): string[] {
  const file = tryDecode(path.slice(1));
  if (file === undefined) return [];
  if (file === "" || file.endsWith("/")) return [`${file}index.html`];
  return [file, `${file}.html`, `${file}/index.html`];
}

/** Gathers the site's internal links, and checks them once all its files are known. */
export class Links {
  readonly #settings: Settings;
  readonly #targets = new Map<string, Target>();
  readonly #anchors = new Map<string, readonly string[]>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Notes a page's links, and gives the paths that no page had pointed to before. */
  add(file: string, source: Source, { links, anchors, base }: Scan): string[] {
    this.#anchors.set(file, anchors);
    const { origin, basePath, layout } = this.#settings;
    // Relative links start from where the host serves the file: /about/ and not /about.
    const isFolder =
      layout === "directory" && file.endsWith("/index.html") && !source.url.endsWith(".html");
    const served = isFolder ? source.url.replace(/\/?$/, "/") : source.url;
    const page = origin.origin + (source.kind === "missing" ? `${basePath}/${file}` : served);
    const from = base !== undefined && URL.canParse(base, page) ? new URL(base, page).href : page;
    const fresh: string[] = [];
    for (const href of new Set(links)) {
      const isOwnAnchor = from === page && href[0] === "#" && anchors.includes(href.slice(1));
      if (isOwnAnchor) continue;
      // Most links are the same few from the root, and are known without parsing them again.
      const known = from === page && href[0] === "/" ? this.#targets.get(href) : undefined;
      if (known) known.pages++;
      else fresh.push(...this.#addNew(href, from, source));
    }
    return fresh;
  }

  /** Notes the target of a redirect, like a link. */
  follow(source: Source, to: string): string[] {
    return this.#addNew(to, this.#settings.origin.origin + source.url, source);
  }

  /** `hasFailed` names the paths whose own failure is reported already. */
  check(
    isHosted: (file: string) => boolean,
    hasFailed: (path: string) => boolean,
  ): ExportFailure[] {
    const anchorSets = new Map<string, Set<string>>();
    const lacksAnchor = (file: string, fragment: string): boolean => {
      if (NEEDS_NO_ANCHOR.test(fragment) || !this.#anchors.has(file)) return false;
      const anchors = anchorSets.get(file) ?? new Set(this.#anchors.get(file));
      anchorSets.set(file, anchors);
      const name = fragment.replace(/:~:.*/, "");
      return !anchors.has(name) && !anchors.has(tryDecode(name) ?? name);
    };
    const faultOf = ({ path, fragment }: Target): string | undefined => {
      const inSite = stripPrefix(path, this.#settings.basePath);
      if (inSite === undefined) return `it lies outside the basePath ${this.#settings.basePath}`;
      const file = hostedFiles(inSite).find(isHosted);
      if (file === undefined)
        return hasFailed(path) ? `${path} failed` : `no file is served at ${path}`;
      return lacksAnchor(file, fragment) ? `${file} has no element with that ID` : undefined;
    };
    return [...this.#targets.values()].flatMap((target) => {
      const fault = faultOf(target);
      if (fault === undefined) return [];
      const { href, pages, source } = target;
      const others = pages > 1 ? ` It is on ${pages - 1} more of the pages.` : "";
      return [
        {
          route: source.route,
          url: source.url,
          message: `Broken link "${href}": ${fault}.${others}`,
        },
      ];
    });
  }

  #addNew(href: string, from: string, source: Source): string[] {
    if (!URL.canParse(href, from)) return [];
    const url = new URL(href, from);
    if (url.origin !== this.#settings.origin.origin) return [];
    // Without a baseUrl, a link that names localhost means someone's real machine.
    if (!this.#settings.hasBaseUrl && /^\s*(https?:)?\/\//i.test(href)) return [];
    const path = pathOf(url.pathname);
    const known = this.#targets.get(path + url.hash);
    if (known) known.pages++;
    const spellings = [path, tryDecode(path) ?? path, path + url.hash, href];
    if (known || spellings.some(this.#settings.isIgnored)) return [];
    this.#targets.set(path + url.hash, {
      path,
      fragment: url.hash.slice(1),
      href,
      source,
      pages: 1,
    });
    return [path];
  }
}
