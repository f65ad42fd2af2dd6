import mime from "mime";
import type { Route } from "../../core/router/route.js";
import { isExportable } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { filesOf } from "../../core/setup/endpoint.js";
import { essenceOf } from "../../util/media-types.js";

/**
 * Which paths of a site are files, as `/feed.xml` is, and which are pages, as `/tags/node.js` is.
 * A host spells only a page's differently, and only the type of the response can tell them apart.
 */
export class FilePaths {
  readonly #known = new Map<string, boolean>();

  /** What is known of a path, or else what its extension suggests. */
  has(path: string): boolean {
    return this.#known.get(path) ?? hasFileExtension(path);
  }

  /** The route that has to be asked, if a path is in doubt. */
  routeToAsk(core: Core, path: string, host: string): Route | undefined {
    if (this.#known.has(path) || path === `${core.basePath}/sitemap.xml`) return undefined;
    const route = core.urls.locate(path, host)?.route;
    if (route === undefined || !isExportable(route)) return undefined;
    const isInDoubt = filesOf(route) ? !hasFileExtension(path) : /\.[^/]*$|\/\./.test(path);
    return isInDoubt ? route : undefined;
  }

  /** `type` is that of the response, if it was a success. */
  settle(path: string, type: string | undefined): void {
    this.#known.set(path, type === undefined ? this.has(path) : essenceOf(type) !== "text/html");
  }
}

function hasFileExtension(path: string): boolean {
  return /\.\w+$/.test(path) && (mime.getType(path) ?? "text/html") !== "text/html";
}
