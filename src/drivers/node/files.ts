import { realpath, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { create as contentDisposition } from "content-disposition";
import mime from "mime";
import { notFound } from "../../core/errors/library-error.js";
import { type Exchange, exchangeOf } from "../../core/lifecycle/exchange.js";
import type { AnyContext } from "../../core/request/context.js";
import type { Route } from "../../core/router/route.js";
import { isFallback } from "../../core/router/table.js";
import type { Endpoint } from "../../core/setup/endpoint.js";
import type { ServedFiles } from "../../core/setup/served-files.js";
import { acceptedCodings } from "../../util/accept-encoding.js";
import { localPath } from "../../util/local-path.js";
import { BYTES, withCharset } from "../../util/media-types.js";
import { checkOptionNames } from "../../util/options.js";
import { pathOf } from "../../util/target.js";
import { type Entry, Folder } from "./folder.js";
import { call, isAbsent } from "./fs-call.js";
import { type Coding, HashedNames } from "./hashed-names.js";
import { redirectToRoute } from "./missing-file.js";
import { OpenFile } from "./open-file.js";
import { sendFile } from "./send-file.js";

/** A setting for all files, or one chosen by a file's path below the root. */
type ByFile<Value> = Value | ((path: string) => Value | undefined);

/** The options of `files`. */
export interface FilesOptions {
  /** The file that stands for a folder. Default `index.html`. */
  readonly index?: string | false;
  /** What to try after a name that is no file. With `["html"]`, `/about` serves `about.html`. */
  readonly extensions?: readonly string[];
  /** The names with a leading dot that are served and exported all the same, such as `.htaccess`. */
  readonly dotfiles?: readonly string[];
  /** Whether to send `name.br` or `name.gz` to clients that take them. Default `true`. */
  readonly precompressed?: boolean;
  /** A `Cache-Control` value, or `"immutable"` for a year. Default `no-cache`: always revalidate. */
  readonly cacheControl?: ByFile<string>;
  /** Sends `Content-Disposition` with the file's name. */
  readonly disposition?: ByFile<"attachment" | "inline">;
  /** The file of a single-page app, such as `index.html`, for pages that are no file. */
  readonly fallback?: string;
  /** Makes `c.build` give names with a hash of the content, which are served as immutable. */
  readonly hash?: boolean;
  /** Chooses files by their path below the root. Others are neither served nor exported. */
  readonly include?: (path: string) => boolean;
}

/** A file, with the segments that it was found by. */
interface Found extends Omit<Entry, "stats"> {
  readonly segments: readonly string[];
  /** Set if the path named the folder that it stands for. */
  readonly isIndex?: boolean;
}

const OPTIONS = [
  "index",
  "extensions",
  "dotfiles",
  "precompressed",
  "cacheControl",
  "disposition",
  "fallback",
  "hash",
  "include",
];
const SUFFIXES = { br: ".br", gzip: ".gz" };
const FOR_A_YEAR = "max-age=31536000, immutable";
const IMMUTABLE = `public, ${FOR_A_YEAR}`;

/**
 * A route that serves one file, or a folder by the pattern's wildcard. It never serves what lies
 * outside the root, nor dotfiles that it was not told of. With a name, the route is exported with all its files.
 *
 * @example
 * app.get("/assets/*path", files("public"));
 */
export function files(
  root: string | URL,
  options: FilesOptions = {},
): (c: AnyContext) => Promise<unknown> {
  checkOptionNames(options, OPTIONS, "files");
  for (const name of ["extensions", "dotfiles"] as const) {
    const list = options[name] ?? [];
    if (!Array.isArray(list) || !list.every((each) => typeof each === "string"))
      throw new TypeError(`files takes a list of names as its ${name}.`);
  }
  const path = resolve(localPath(root));
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) throw new Error(`files cannot serve ${path}: it does not exist.`);
  const { hash, include } = options;
  if (include !== undefined && typeof include !== "function")
    throw new TypeError("files takes a function as its include.");
  if (!stats.isDirectory()) {
    if (hash || include)
      throw new TypeError(`hash and include need a folder, but ${path} is a file.`);
    return singleFile(path, options);
  }

  const folder = new Folder(path, (name) => options.dotfiles?.includes(name) === true, include);
  const hashed = hash ? new HashedNames(folder) : undefined;
  const route = async (c: AnyContext): Promise<unknown> => {
    const isOpen = !isGuardedInAnotherLocale(exchangeOf(c));
    const found = isOpen ? await locate(c, folder, options) : undefined;
    const plain = isOpen && !found && hashed?.plain(wildcardOf(c));
    const named = plain && (await findIn(folder, plain));
    if (named && hashed) {
      const cacheControl = (path: string): string => hashedPolicy(c, options, path);
      const body = await send(c, folder, named, { ...options, cacheControl }, (copy, coding) =>
        hashed.isCopyOf(wildcardOf(c), copy, coding),
      );
      // It may have changed before it was opened, and would then be kept for a year.
      if (!hashed.plain(wildcardOf(c))) throw notFound();
      return body;
    }
    const elsewhere = found ? undefined : await redirectToRoute(exchangeOf(c), options.fallback);
    if (elsewhere) return elsewhere;
    const file = found ?? (await fallbackFor(c, folder, options));
    if (file === undefined) throw notFound();
    // Without the slash, a page's relative links would start from the folder above.
    if (lacksSlash(c, found)) return c.redirect(c.originalUrl.replace(/\?|$/, "/$&"), 308);
    return send(c, folder, file, options);
  };
  const served: ServedFiles = {
    root: path,
    fallback: options.fallback && segmentsOf(options.fallback).join("/"),
    list: (onHidden) => (hashed ?? folder).list(onHidden),
    ...(hashed && { inUrl: hashed.inParams.bind(hashed) }),
  };
  return Object.assign(route, { files: served });
}

/** A file has one path in all locales, so a route that hides it behind middleware in one hides it in all. */
function isGuardedInAnotherLocale(c: Exchange): boolean {
  const own = c.route as Endpoint | undefined;
  if (!c.core.urls.varyByLocale || own === undefined) return false;
  // Here the prefix is part of the file's path.
  if (own.locales.length === 0 && c.pathLocale !== undefined) return false;
  const endpointOf = (route: Route & { original?: Route }): Endpoint =>
    (route.original ?? route) as Endpoint;
  const allOf = ({ middleware, around }: Endpoint): unknown[] => [...middleware, ...around];
  const isGuarded = (route: Route): boolean =>
    allOf(endpointOf(route)).some((each) => !allOf(own).includes(each));
  const choose = (routes: readonly Route[]): Route | undefined =>
    routes.find((route) => endpointOf(route) === own) ?? routes.find(isGuarded);
  return (c.core.table.find(c.method, c.path, c.hostName, choose)?.route ?? own) !== own;
}

/** A hash says how long a file may be kept, and not by whom. */
function hashedPolicy(c: AnyContext, { cacheControl }: FilesOptions, path: string): string {
  const chosen = typeof cacheControl === "function" ? cacheControl(path) : cacheControl;
  const usual = chosen ?? String(c.res.headers.get("cache-control"));
  if (/\bno-store\b/i.test(usual)) return usual;
  return /\bprivate\b/i.test(usual) ? `private, ${FOR_A_YEAR}` : IMMUTABLE;
}

/** The app named this very file, so it may be a dotfile or a link to anywhere. */
function singleFile(path: string, options: FilesOptions): (c: AnyContext) => Promise<unknown> {
  const route = async (c: AnyContext): Promise<unknown> => {
    // Resolved each time, so that after a deploy its compressed variants are the new ones too.
    const real = await call<string>((done) => realpath.native(path, done)).catch((error) => {
      throw isAbsent(error) ? notFound() : error;
    });
    const root = dirname(real);
    return send(c, new Folder(root), { path: real, root, segments: [basename(path)] }, options);
  };
  return Object.assign(route, { files: { root: path, list: () => [] } });
}

async function locate(
  c: AnyContext,
  folder: Folder,
  { index = "index.html", extensions = [] }: FilesOptions,
): Promise<Found | undefined> {
  const given = wildcardOf(c);
  const hasSlash = given.at(-1) === "";
  const segments = hasSlash ? given.slice(0, -1) : given;
  const entry = await folder.find(segments);
  if (entry?.stats.isFile()) return hasSlash ? undefined : { ...entry, segments };
  // As on static hosts, about.html comes before the folder about/.
  for (const extension of hasSlash || segments.length === 0 ? [] : extensions) {
    const name = `${segments.at(-1)}.${extension.replace(/^\./, "")}`;
    const file = segments.at(-1) && (await findIn(folder, segments.with(-1, name)));
    if (file) return file;
  }
  const page = entry && index ? await findIn(folder, [...segments, index]) : undefined;
  return page && { ...page, isIndex: true };
}

function wildcardOf(c: AnyContext): string[] {
  return Object.values(c.params as object).findLast(Array.isArray) ?? [];
}

/** Whether the path names a folder, or the root of a single-page app, without a trailing slash. */
function lacksSlash(c: AnyContext, found: Found | undefined): boolean {
  if (pathOf(c.originalUrl).endsWith("/")) return false;
  if (wildcardOf(c).length > 0) return found?.isIndex === true;
  // A static host adds that slash by itself. And the other spelling has to lead here too.
  const slashed = c.path === "/" ? c.path : `${c.path}/`;
  return !isExport(c) && isFallback(c.route) && c.match(c.method, slashed)?.route === c.route;
}

function isExport(c: AnyContext): boolean {
  return "isExport" in c;
}

/** A missing script or image stays a 404: only a page falls back. */
async function fallbackFor(
  c: AnyContext,
  folder: Folder,
  { fallback }: FilesOptions,
): Promise<Found | undefined> {
  if (fallback === undefined) return undefined;
  if (/\.\w+$/.test(c.path) && mime.getType(c.path) !== null) {
    // It looks like a file, but so does /users/kim@example.com. Only a navigation asks for HTML.
    if (isExport(c) || !c.header("accept")?.includes("text/html")) return undefined;
    c.res.headers.append("vary", "Accept");
  }
  return findIn(folder, segmentsOf(fallback));
}

function segmentsOf(path: string): string[] {
  return path.split("/").filter((segment) => segment !== "" && segment !== ".");
}

async function findIn(folder: Folder, segments: string[]): Promise<Found | undefined> {
  const entry = await folder.findFile(segments);
  return entry && { ...entry, segments };
}

async function send(
  c: AnyContext,
  folder: Folder,
  file: Found,
  options: FilesOptions,
  isCurrent?: (copy: Entry, coding: Coding) => Promise<boolean>,
): Promise<unknown> {
  const { headers } = c.res;
  const path = file.segments.join("/");
  const name = file.segments.at(-1) as string;
  const choose = <Value extends string>(setting?: ByFile<Value>): Value | undefined =>
    typeof setting === "function" ? setting(path) : setting;
  // The fallback page names the current assets, so a policy for all files must not pin it.
  const isFallbackPage = path === segmentsOf(options.fallback ?? "").join("/");
  const chosen = choose(options.cacheControl);
  const policy = isFallbackPage && !/\bno-(store|cache)\b/.test(chosen ?? "") ? undefined : chosen;
  const disposition = choose(options.disposition);
  const type = name.includes(".") && mime.getType(name);
  if (type || !headers.has("content-type")) headers.set("content-type", withCharset(type || BYTES));
  if (policy !== undefined || !headers.has("cache-control")) {
    headers.set("cache-control", policy === "immutable" ? IMMUTABLE : (policy ?? "no-cache"));
  }
  if (disposition)
    headers.set("content-disposition", contentDisposition(name, { type: disposition }));

  const beside = (suffix: string): Promise<Entry | undefined> | undefined =>
    options.precompressed === false
      ? undefined
      : folder.findVariant(file.segments.with(-1, name + suffix), file.root);
  const [br, gzip] = await Promise.all([beside(SUFFIXES.br), beside(SUFFIXES.gzip)]);
  if (br || gzip) headers.append("vary", "Accept-Encoding");
  const packed = { br, gzip };
  const accepted = c.header("range") ? [] : acceptedCodings(c.header("accept-encoding") ?? "");
  for (const coding of accepted) {
    const copy = packed[coding];
    if (copy === undefined || (isCurrent && !(await isCurrent(copy, coding)))) continue;
    const variant = await OpenFile.open(copy.path);
    if (variant) return sendFile(c, variant, coding);
  }
  const plain = await OpenFile.open(file.path);
  if (plain === undefined) throw notFound();
  return sendFile(c, plain);
}
