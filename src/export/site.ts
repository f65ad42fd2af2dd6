import { equalBytes, toBytes } from "../request/bytes.js";
import { BYTES, essenceOf, HTML, TEXT } from "../response/media-types.js";
import { stripPrefix } from "../routing/url.js";
import type { Core } from "../setup/core.js";
import { describeError } from "./describe-error.js";
import type { ExportedFile, Exporter, ExportFailure } from "./exporter.js";
import { fileNameOf } from "./file-name.js";
import { Links } from "./links.js";
import type { Page } from "./pages.js";
import { type Moved, redirectPage, redirectsFile } from "./redirects.js";
import { type Rendered, renderPage } from "./render-page.js";
import type { Scan } from "./scan-html.js";
import type { Settings } from "./settings.js";
import { SiteFiles, type Source } from "./site-files.js";
import { sitemaps } from "./sitemap.js";

/** A site in the making: turns pages into files, and gathers what goes wrong on the way. */
export class Site {
  readonly files: SiteFiles = new SiteFiles();
  readonly failures: ExportFailure[] = [];
  readonly #core: Core;
  readonly #exporter: Exporter;
  readonly #settings: Settings;
  readonly #links: Links;
  readonly #scanHtml: ((markup: string) => Scan) | undefined;
  readonly #redirects: Moved[] = [];
  /** The HTML pages, for the sitemap. */
  readonly #indexed = new Set<string>();

  /** Without `scanHtml`, links are left alone. */
  constructor(
    core: Core,
    exporter: Exporter,
    settings: Settings,
    scanHtml?: (markup: string) => Scan,
  ) {
    this.#scanHtml = scanHtml;
    this.#core = core;
    this.#exporter = exporter;
    this.#settings = settings;
    this.#links = new Links(settings);
  }

  /** Exports one page, and gives the paths that it is the first to link to. */
  async addPage({ url, route, isLinked }: Page): Promise<string[]> {
    const source = { url, route: route.name, host: route.host };
    try {
      const page = await renderPage(this.#core, source, this.#settings);
      // The link check reports this, with the page that holds the link.
      if (isLinked && page.status === 404) return [];
      // A 204 is a route that returned nothing.
      if (page.status >= 400 || page.status === 204) throw statusError(page);
      if (page.status >= 300) return await this.#addRedirect(source, page);
      // A files route names its files itself.
      const isVerbatim = this.#core.fileRoutes.has(route) && /\/[^/]*\.[^/]+$/.test(url);
      const path = this.#fileOf(url, isVerbatim ? BYTES : page.type);
      const isNew = await this.#write({ path, body: page.body, type: page.type }, source);
      if (!isNew || essenceOf(page.type) !== "text/html") return [];
      if (this.#settings.hasBaseUrl && path !== "404.html") this.#indexed.add(url);
      return this.#scan(path, source, page);
    } catch (error) {
      return this.#fail(source, error);
    }
  }

  /** Exports the not-found page under a locale's prefix, unless a route has made that file. */
  async addNotFound(prefix: string): Promise<string[]> {
    const source: Source = {
      url: `${this.#core.basePath}${prefix}/404`,
      route: undefined,
      kind: "missing",
    };
    if (this.files.has(fileNameOf(`${prefix}/404`, HTML, "flat"))) return [];
    try {
      const page = await renderPage(this.#core, source, this.#settings);
      if (page.status >= 400 && page.status !== 404) throw statusError(page);
      const body = page.location === undefined ? page.body : toBytes(redirectPage(page.location));
      const type = page.location === undefined ? page.type : HTML;
      const path = fileNameOf(`${prefix}/404`, type, "flat");
      await this.#write({ path, body, type }, source);
      return essenceOf(page.type) === "text/html" ? this.#scan(path, source, page) : [];
    } catch (error) {
      return this.#fail(source, error);
    }
  }

  /** Adds the files that describe the whole site. */
  async addIndexes(): Promise<void> {
    const add = async (path: string, text: string, type: string): Promise<void> => {
      const source = { url: `the generated ${path}`, route: undefined };
      try {
        this.files.claim(path, source);
        await this.#exporter.write({ path, body: toBytes(text), type });
      } catch (error) {
        this.#fail(source, error);
      }
    };
    if (this.#redirects.length > 0) await add("_redirects", redirectsFile(this.#redirects), TEXT);
    if (!this.#settings.hasBaseUrl) return;
    for (const [path, text] of sitemaps(this.#indexed, this.#core.locales, this.#settings)) {
      await add(path, text, "application/xml");
    }
  }

  checkLinks(): void {
    const failed = new Set(this.failures.map((failure) => failure.url));
    const isHosted = (file: string): boolean =>
      this.files.has(file) || this.#exporter.keeps?.(file) === true;
    for (const failure of this.#links.check(isHosted, (path) => failed.has(path)))
      this.failures.push(failure);
  }

  async #addRedirect(source: Source, page: Rendered): Promise<string[]> {
    const { location, status } = page;
    if (location === undefined) throw statusError(page);
    const to = location.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
    // A host adds a folder's slash by itself, and a page for that would overwrite its target.
    if (to !== `${source.url}/`) {
      const path = this.#fileOf(source.url, HTML);
      await this.#write({ path, body: toBytes(redirectPage(to)), type: HTML }, source);
      this.#redirects.push({ from: source.url, to, status });
    }
    return this.#settings.links ? this.#links.follow(source, to) : [];
  }

  #fileOf(url: string, type: string): string {
    return fileNameOf(stripPrefix(url, this.#core.basePath) as string, type, this.#settings.layout);
  }

  /** Says whether the file is new. Two URLs may share a file if they give the same bytes. */
  async #write(file: ExportedFile, source: Source): Promise<boolean> {
    const earlier = this.files.sourceOf(file.path);
    if (earlier) {
      const again = await renderPage(this.#core, earlier, this.#settings);
      if (again.status < 300 && equalBytes(again.body, file.body)) return false;
    }
    this.files.claim(file.path, source);
    await this.#exporter.write(file);
    this.#settings.onProgress?.({ path: file.path, files: this.files.size });
    return true;
  }

  #scan(path: string, source: Source, { text, body }: Rendered): string[] {
    if (this.#scanHtml === undefined) return [];
    return this.#links.add(path, source, this.#scanHtml(text ?? new TextDecoder().decode(body)));
  }

  #fail({ url, route }: Source, error: unknown): string[] {
    this.failures.push({ route, url, message: describeError(error) });
    return [];
  }
}

function statusError({ status, cause }: Rendered): Error {
  return new Error(`It answered ${status}${cause === undefined ? "." : `: ${cause}`}`);
}
