import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import type { BuiltPage, PageIndex } from "../../drivers/built/disk-pages.js";
import type { ExportedFile } from "../../drivers/export/exporter.js";
import { NOT_KEPT } from "../../drivers/export/headers.js";
import { encodePath } from "../../drivers/export/hosts.js";
import { COMPRESSIBLE } from "../../util/media-types.js";
import { tryDecode } from "../../util/url.js";
import type { StaticPage, StaticSite } from "./static-site.js";
import { type OutputFile, OWN } from "./targets.js";

export const PAGES = `${OWN}/pages/`;

const MIN_COMPRESSED = 1024;
/** Its best, 11, takes a hundred times as long for a tenth less. */
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 6 } };
const KEPT = /^(location|content-language)$/;

/** Lays out the static files that a function serves itself, with what `diskPages` has to know of them. */
export class PageFolder {
  readonly #site: StaticSite;
  readonly #compresses: boolean;
  readonly #files = new Map<string, Pick<BuiltPage, "codings"> & { type: string }>();

  /** With `compresses`, it stores what `compress` would send. */
  constructor(site: StaticSite, compresses: boolean) {
    this.#site = site;
    this.#compresses = compresses;
  }

  *add({ path, body, type }: ExportedFile): Iterable<OutputFile> {
    // Redirects are in the index.
    if (path === "_redirects") return;
    const isPacked = this.#compresses && body.length >= MIN_COMPRESSED && COMPRESSIBLE.test(type);
    this.#files.set(path, { type, codings: isPacked ? ["br", "gzip"] : undefined });
    yield { path: `${PAGES}identity/${path}`, body };
    if (!isPacked) return;
    yield { path: `${PAGES}br/${path}`, body: brotliCompressSync(body, BROTLI) };
    yield { path: `${PAGES}gzip/${path}`, body: gzipSync(body) };
  }

  index(): OutputFile {
    const { pages: made, core } = this.#site;
    const heads = new Map<string, number>();
    const headOf = (headers: StaticPage["headers"]): number => {
      const kept = Object.entries({ "cache-control": "no-cache", ...headers }).filter(
        ([name]) => KEPT.test(name) || !(NOT_KEPT.test(name) || name === core.requestIds.header),
      );
      const json = JSON.stringify(
        Object.fromEntries(kept.map(([name, value]) => [name, [value].flat().join(", ")])),
      );
      if (!heads.has(json)) heads.set(json, heads.size);
      return heads.get(json) as number;
    };
    const decoded = (path: string): string => tryDecode(path) ?? path;
    const root = decoded(core.basePath);
    const routed = new Set(made.map(({ file }) => file));
    const others = [...this.#files]
      .filter(([file]) => !routed.has(file))
      .sort(([a], [b]) => (a < b ? -1 : 1));
    const sorted = made.toSorted((a, b) => (a.url < b.url ? -1 : 1));
    const pageAt = ({ status, headers, file }: StaticPage, paths: string[]): BuiltPage => ({
      paths,
      status,
      head: headOf(headers),
      file,
      codings: this.#files.get(file ?? "")?.codings,
    });
    const spellings = ({ hosted, file }: StaticPage): string[] =>
      file === undefined ? [decoded(hosted)] : [decoded(hosted), `${root}/${file}`];
    const ownUrls = new Set(sorted.map(({ url }) => decoded(url)));
    // A redirect from /docs to /docs/ must not take that path too.
    const isFree = (path: string, { headers }: StaticPage): boolean =>
      !ownUrls.has(path) && path !== decoded(`${headers.location}`);
    // Of two with one path, the later counts.
    const pages: BuiltPage[] = [
      ...others.map(([file, { type, codings }]) => {
        const path = `${root}/${file}`;
        const paths = [path, ...(/(^|\/)index\.html$/.test(file) ? [path.slice(0, -10)] : [])];
        return { paths, status: 200, head: headOf({ "content-type": type }), file, codings };
      }),
      ...sorted.map((page) =>
        pageAt(page, [
          ...new Set([decoded(page.url), ...spellings(page).filter((path) => isFree(path, page))]),
        ]),
      ),
    ];
    // A static host finds about.html for /about, and leads from /docs to its docs/index.html.
    const shortened = pages.flatMap((page): BuiltPage | [] => {
      const [, stem, isIndex] = /^(.+?)(\/index)?\.html$/.exec(page.file ?? "") ?? [];
      const path = `${root}/${stem}`;
      if (stem === undefined || stem === "index" || page.paths.includes(path)) return [];
      if (!isIndex) return { ...page, paths: [path] };
      return { paths: [path], status: 308, head: headOf({ location: `${encodePath(path)}/` }) };
    });
    pages.unshift(...shortened);
    const index: PageIndex = { heads: Array.from(heads.keys(), (json) => JSON.parse(json)), pages };
    return { path: `${PAGES}index.json`, body: JSON.stringify(index) };
  }
}
