import { Exchange } from "../../core/lifecycle/exchange.js";
import type { Route } from "../../core/router/route.js";
import { isExportable } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { ExportChannel, type PageRequest } from "./channel.js";
import { hostedPath } from "./file-name.js";
import { isServersPath } from "./pages.js";
import type { Settings } from "./settings.js";

/** A key for which a page got no message in its language. */
export interface MissingMessage {
  readonly key: string;
  readonly locale: string;
  readonly shownIn: string | undefined;
}

/** A request of the exporter. Nothing in its output differs from one run to the next. */
export class ExportExchange extends Exchange {
  declare readonly channel: ExportChannel;
  /** For `files`, which leaves some work to a static host. */
  readonly isExport = true;
  readonly missingMessages: MissingMessage[] = [];
  /** The paths that it has spelt for the host, and whether it took each for a file. */
  readonly takenForFiles: Map<string, boolean> = new Map();
  /** Whether the built-in error page has asked for its link. */
  isBuiltInPage = false;
  renderFailure: Error | undefined;
  readonly #hosted = new Set<string>();
  readonly page: PageRequest;
  readonly #settings: Settings;

  constructor(core: Core, page: PageRequest, settings: Settings) {
    super(core, new ExportChannel(page, settings), "export", 0);
    this.page = page;
    this.#settings = settings;
  }

  override isRoutable(path: string): boolean {
    return this.page.kind !== "missing" && super.isRoutable(path);
  }

  /** No cookie reaches an exported page, so no link has to win over one. */
  override urlOf(...[route, params, options]: Parameters<Core["url"]>): string {
    return super.urlOf(route, params, options, false);
  }

  /** Without a `baseUrl` there is no host to name, and a path is the best there is. */
  override get siteOrigin(): string {
    const { hasBaseUrl, origin } = this.#settings;
    return hasBaseUrl ? origin.origin : "";
  }

  override servedAt(path: string): string {
    // A path from `c.alternates` comes back through `c.canonical`.
    if (this.#hosted.has(path) || isServersPath(this.core, path, this.#settings)) return path;
    // The not-found page has no URL but that of its file.
    const isMissing = this.page.kind === "missing" && path === this.fullPath;
    const isFile = !isMissing && this.#settings.filePaths.has(path);
    if (!isMissing) this.takenForFiles.set(path, isFile);
    const hosted = isFile ? path : hostedPath(isMissing ? `${path}.html` : path, this.#settings);
    this.#hosted.add(hosted);
    return hosted;
  }

  override onMissingMessage(key: string, locale: string, shownIn: string | undefined): void {
    this.missingMessages.push({ key, locale, shownIn });
  }

  protected override homeRoute(): Route | undefined {
    this.isBuiltInPage = true;
    const route = super.homeRoute();
    return route && isExportable(route) ? route : undefined;
  }

  override occurrence(): object {
    return {};
  }

  /** The report gives each cause once, however many pages it spoils. */
  override logFailure(): void {}

  override logRenderFailure(cause: unknown): void {
    this.renderFailure = new Error("The error page failed", { cause });
  }
}
