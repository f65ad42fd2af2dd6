import type { Route } from "../../core/router/route.js";
import { isExportable, isFallback } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { filesOf } from "../../core/setup/endpoint.js";
import { equalBytes, toBytes } from "../../util/bytes.js";
import { canonicalTag, languageOf } from "../../util/language-tags.js";
import { BYTES, essenceOf, HTML } from "../../util/media-types.js";
import { stripPrefix, tryDecode } from "../../util/url.js";
import { describeError } from "./describe-error.js";
import type { ExportedFile, Exporter } from "./exporter.js";
import { fileNameOf, hostedPath } from "./file-name.js";
import { type Findings, findingOf } from "./findings.js";
import { SiteHeaders } from "./headers.js";
import { Hooks } from "./hooks.js";
import { HostFiles } from "./host-files.js";
import { encodePath } from "./hosts.js";
import { checkLinks } from "./link-check.js";
import { type FoundLink, Links } from "./links.js";
import { MachineFailure } from "./machine-failure.js";
import { Output } from "./output.js";
import type { Page } from "./pages.js";
import { redirectPage } from "./redirects.js";
import { type Rendered, renderPage } from "./render-page.js";
import type { Server, Settings } from "./settings.js";
import type { Source } from "./site-files.js";
import { Sitemap } from "./sitemap.js";

/** The parsers, which are loaded only if links or a sitemap need them. */
export type Scanners = typeof import("./scan-html.js") & typeof import("./scan-css.js");

/** What `wholly build` adds to an export. */
export interface Build extends Server {
  /** Throws for an answer that must not be published. */
  check(url: string, page: Rendered): void;
  /** Hears of each file and redirect that a route has made, with the path at which a host serves it. */
  add(url: string, page: Rendered, hosted: string, file?: string): void;
}

/** A site in the making: turns pages into files, and gathers what goes wrong on the way. */
export class Site {
  readonly output: Output;
  /** How many links have led to no new page. */
  missed = 0;
  readonly #core: Core;
  readonly #settings: Settings;
  readonly #findings: Findings;
  readonly #scanners: Scanners | undefined;
  readonly #hostFiles: HostFiles;
  readonly #links: Links | undefined;
  readonly #sitemap: Sitemap | undefined;
  readonly #headers: SiteHeaders | undefined;
  readonly #hooks: Hooks | undefined;
  readonly #build: Build | undefined;
  /** The paths at which the host serves pages that the app has under another. */
  readonly #respelt = new Set<string>();

  constructor(
    core: Core,
    exporter: Exporter,
    settings: Settings,
    findings: Findings,
    scanners?: Scanners,
    build?: Build,
  ) {
    this.#build = build;
    this.#core = core;
    this.#settings = settings;
    this.#findings = findings;
    this.#scanners = scanners;
    this.output = new Output(exporter, settings, findings);
    this.#hostFiles = new HostFiles(this.output, settings, findings);
    if (core.exportHooks.size > 0) this.#hooks = new Hooks(core, settings);
    if (settings.links) this.#links = new Links(settings);
    if (settings.hasBaseUrl) this.#sitemap = new Sitemap(core, settings);
    if (settings.host.readsRules)
      this.#headers = new SiteHeaders(settings.host, core.requestIds.header);
  }

  /** Exports one page, and gives the paths that it is the first to link to. */
  async addPage(wanted: Page): Promise<FoundLink[]> {
    const { url, route, isLinked, isMention, link } = wanted;
    const source = { url, route: route.name, host: route.host, isMention };
    const isFile = filesOf(route) !== undefined;
    // The host answers /about with the about.html that is there already.
    if (isLinked && isFile && this.#isServed(url)) return [];
    // A canonical link leads to a page that is there, whichever route would take its spelling.
    if (link !== undefined && this.#respelt.has(link)) {
      this.missed++;
      return [];
    }
    let page: Rendered | undefined;
    try {
      page = await renderPage(this.#core, source, this.#settings);
      this.#build?.check(url, page);
      if (link === `${url}/` && page.status >= 300 && (await this.#needsSlash(link, route)))
        return this.addPage({ ...wanted, url: link });
      // The link check reports this, with the page that holds the link.
      if (isLinked && page.status === 404) {
        this.missed++;
        return [];
      }
      // A 204 is a route that returned nothing.
      if (page.status >= 400 || page.status === 204) throw statusError(page);
      if (page.status >= 300) return this.#addRedirect(source, page);
      if (this.#hostFiles.takes(url.slice(this.#core.basePath.length + 1), page.body)) return [];
      // A files route names its files itself, but for those that only its `extensions` find.
      const isRespelt = isLinked && isFallback(route) && essenceOf(page.type) === "text/html";
      const isVerbatim = isFile && /\/[^/]*\.[^/]+$/.test(url) && !isRespelt;
      const { root, layout } = this.#settings;
      const inSite = stripPrefix(url, root) as string;
      const path = fileNameOf(
        inSite,
        isVerbatim ? BYTES : page.type,
        layout,
        !this.#isAlsoFolder(url),
      );
      const isNew = await this.#write({ path, body: page.body, type: page.type }, source);
      return isNew ? this.#read(path, source, page) : [];
    } catch (error) {
      if (!this.#findings.stopsFor(error) && !isMention)
        this.#findings.fail(findingOf(error, source, page?.error?.cause ?? null));
      return [];
    }
  }

  /** Exports the not-found page under a locale's prefix, unless a route has made that file. */
  async addNotFound(prefix: string): Promise<FoundLink[]> {
    const url = `${this.#core.basePath}${prefix}/404`;
    const source: Source = { url, route: undefined, kind: "missing" };
    if (this.output.files.has(this.#fileOf(url, HTML, "flat"))) return [];
    let page: Rendered | undefined;
    try {
      page = await renderPage(this.#core, source, this.#settings);
      if (page.status >= 400 && page.status !== 404) throw statusError(page);
      const body = page.location === undefined ? page.body : toBytes(redirectPage(page.location));
      const type = page.location === undefined ? page.type : HTML;
      const path = this.#fileOf(url, type, "flat");
      return (await this.#write({ path, body, type }, source))
        ? this.#read(path, source, page)
        : [];
    } catch (error) {
      if (!this.#findings.stopsFor(error))
        this.#findings.fail(findingOf(error, source, page?.error?.cause ?? null));
      return [];
    }
  }

  /** Adds the files that describe the whole site, and checks its links. */
  async finish(): Promise<void> {
    const { output } = this;
    await this.#hooks?.run((file, source) => this.#addFile(file, source), this.#findings);
    if (this.#findings.stoppedBy) return;
    const hosting = await this.#hostFiles.write(this.#headers);
    const fileOf = (name: string): string =>
      this.#fileOf(`${this.#core.basePath}/${name}`, BYTES, "flat");
    // A sitemap of the site's own wins.
    if (this.#sitemap && !output.files.has(fileOf("sitemap.xml"))) {
      for (const [name, text] of this.#sitemap.files(hosting, this.#findings))
        await output.generate(fileOf(name), text, "application/xml");
    }
    if (this.#links === undefined) return;
    const moved = new Set(this.#hostFiles.moved.map(({ source }) => source.url));
    const hosted = { hosting, bare: output.hosting(), moved };
    await checkLinks(this.#core, this.#links, hosted, this.#settings, this.#findings);
  }

  /** Adds a file that no route has made, by its path below the app's root. */
  async #addFile(file: ExportedFile, source: Source): Promise<void> {
    if (this.#hostFiles.takes(file.path, file.body)) return;
    const url = `${this.#core.basePath}/${file.path.split("/").map(encodeURIComponent).join("/")}`;
    await this.output.write({ ...file, path: this.#fileOf(url, BYTES, "flat") }, source);
  }

  #offerToHooks(file: string, source: Source, { type, body, route }: Rendered): void {
    const { root } = this.#settings;
    const isPage = essenceOf(type) === "text/html";
    const url = isPage ? hostedPath(source.url, this.#settings) : `${root}/${encodePath(file)}`;
    const path = file.slice((tryDecode(this.#core.basePath.slice(root.length)) ?? "").length);
    this.#hooks?.add({ url, path, type, body }, source, Boolean(route && filesOf(route)));
  }

  #addRedirect(source: Source, page: Rendered): FoundLink[] {
    const { location, status } = page;
    if (location === undefined) throw statusError(page);
    let to = location.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
    if (!/^(\/|[a-z][a-z\d+.-]*:)/i.test(to)) {
      // A host would resolve it from another URL than the app did.
      const { pathname, search, hash } = new URL(to, this.#settings.origin.origin + source.url);
      to = pathname + search + hash;
    }
    this.#build?.add(source.url, page, hostedPath(source.url, this.#settings));
    this.#hostFiles.moved.push({ source, to, status });
    return this.#links?.addUrls(source, [to], source.isMention === true) ?? [];
  }

  /** Takes from a written page what the site as a whole needs to know. */
  #read(file: string, source: Source, page: Rendered): FoundLink[] {
    const type = essenceOf(page.type);
    const isPage = type === "text/html";
    const isMissing = source.kind === "missing" || /(^|\/)404\.html$/.test(file);
    const textOf = (): string => page.text ?? new TextDecoder().decode(page.body);
    const hosted = hostedPath(
      source.kind === "missing" ? `${source.url}.html` : source.url,
      this.#settings,
    );
    const isRespelt = source.kind === "missing" || ![source.url, `${source.url}/`].includes(hosted);
    if (isPage && isRespelt) this.#respelt.add(hosted);
    if (this.#hooks && !isMissing) this.#offerToHooks(file, source, page);
    this.#build?.add(source.url, page, isPage ? hosted : source.url, file);
    if (page.missingMessages.length > 0) this.#reportMessages(source, page);
    this.#headers?.add(
      isPage && !isMissing ? hosted : `/${encodePath(file)}`,
      file,
      page.headers,
      isMissing,
    );
    if (type === "text/plain" && /^\s*<(!doctype html|html[\s>])/i.test(page.text ?? "")) {
      const message =
        "It returned HTML as a string, which is plain text. Make it with html`…`, or wrap it in raw().";
      this.#findings.warn("content", message, source);
    }
    if (this.#scanners === undefined) return [];
    const { scanHtml, scanCss, forbidsIndex } = this.#scanners;
    if (type === "text/css") return this.#links?.addUrls(source, scanCss(textOf()), true) ?? [];
    // The link on the built-in error page is not the author's, and must not fail an export.
    if (!isPage || page.isBuiltInPage) return [];
    const scan = scanHtml(textOf());
    const isUnlisted =
      isMissing || scan.isUnlisted || forbidsIndex(`${page.headers["x-robots-tag"]}`);
    if (page.route && !isUnlisted)
      this.#sitemap?.add(file, source, page.route, scan, page.headers["last-modified"]);
    return this.#links?.addPage(file, source, scan) ?? [];
  }

  #reportMessages({ route, url }: Source, { missingMessages, error }: Rendered): void {
    const language = (tag: string): string => languageOf(canonicalTag(tag) as string);
    const messages = missingMessages.flatMap(({ key, locale, shownIn }) => {
      // An error's detail may be plain text, and no key.
      if (shownIn === undefined)
        return key === Object(error).detail
          ? []
          : `There is no message for "${key}", so the page shows that key.`;
      if (language(shownIn) === language(locale)) return [];
      return `"${key}" has no message in ${locale}, so the page shows it in ${shownIn}.`;
    });
    for (const message of new Set(messages))
      this.#findings.add({ kind: "missingMessages", route, url, message });
  }

  /** Whether a wildcard's page exists only with the trailing slash that a link gave it. */
  async #needsSlash(url: string, { host, pattern }: Route): Promise<boolean> {
    if (!pattern.includes("*")) return false;
    return (await renderPage(this.#core, { url, host }, this.#settings)).status < 300;
  }

  #isServed(url: string): boolean {
    const path = tryDecode(stripPrefix(url, this.#settings.root) ?? "") ?? "";
    return this.#settings.host.locate(path, (file) => this.output.files.has(file)) !== undefined;
  }

  /** A fixed name cannot be kept where routes lie below it, as they do below /.well-known/nodeinfo. */
  #isAlsoFolder(url: string): boolean {
    if (!url.includes("/.")) return false;
    const below = `${stripPrefix(url, this.#core.basePath)}/`;
    return [...this.#core.table.walk()].some(
      (each) => isExportable(each) && each.pattern.startsWith(below),
    );
  }

  #fileOf(url: string, type: string, layout: Settings["layout"]): string {
    return fileNameOf(stripPrefix(url, this.#settings.root) as string, type, layout);
  }

  /** Says whether the file is new. Two URLs may share a file if they give the same bytes. */
  #write(file: ExportedFile, source: Source): Promise<boolean> {
    const earlier = this.output.files.sourceOf(file.path);
    if (earlier === undefined) return this.output.write(file, source);
    return renderPage(this.#core, earlier, this.#settings).then(
      ({ status, body, error }) =>
        !(status < 300 ? equalBytes(body, file.body) : this.#findings.stopsFor(error)) &&
        this.output.write(file, source),
    );
  }
}

function statusError({ status, error }: Rendered): Error {
  return (
    MachineFailure.behind(error) ??
    new Error(`It answered ${status}${error === undefined ? "." : `: ${describeError(error)}`}`)
  );
}
