import mime from "mime";
import { utf8Length } from "../../util/bytes.js";
import { BYTES, essenceOf } from "../../util/media-types.js";
import { stripPrefix, tryDecode } from "../../util/url.js";
import { encodePath, type Host } from "./hosts.js";
import type { Settings } from "./settings.js";

/** Older names of types, which the table of extensions knows under another. */
const SAME_AS = new Map([
  ["application/javascript", "text/javascript"],
  ["image/x-icon", "image/vnd.microsoft.icon"],
  ["application/yaml", "text/yaml"],
]);

// biome-ignore lint/suspicious/noControlCharactersInRegex: no file system is safe with them
const UNSAFE = /[\x00-\x1f\x7f/\\]|^\.\.?$/;
const NOT_ON_WINDOWS = /[<>:"|?*]|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)([./]|$)/i;
const RESERVED = /^\.(git|wholly-.*)$/i;
/** What hosts and standards look for by its exact name. */
const FIXED =
  /(^|\/)(CNAME|_headers|_redirects|apple-app-site-association|\.[^/]+|\.well-known\/.+)$/;
const MAX_NAME_BYTES = 255;
const MAX_PATH_BYTES = 1000;

/**
 * The file for a path below the site's root. A name keeps its extension only if that fits the
 * type, because a static host has nothing else to tell the type by.
 */
export function fileNameOf(
  path: string,
  contentType: string,
  layout: Settings["layout"],
  keepsFixed = true,
): string {
  const segments = path.slice(1).split("/").map(decodeSegment);
  const name = segments.pop() as string;
  const type = essenceOf(contentType);
  const isPage = type === "text/html";
  const extension = isPage ? "html" : extensionOf(type);
  if (name === "") segments.push(`index.${extension ?? "bin"}`);
  else if (
    extension === undefined ||
    fits(name, type) ||
    (!isPage && keepsFixed && FIXED.test(path))
  )
    segments.push(name);
  else if (isPage && layout === "directory") segments.push(name, "index.html");
  else segments.push(`${name}.${extension}`);
  return checkFileName(segments);
}

/** The path at which the host serves the page of a URL, without leading anywhere else. */
export function hostedPath(url: string, { host, layout, root }: Settings): string {
  const inner = stripPrefix(url, root);
  if (inner === undefined) return url;
  let path = inner.replace(/\/index\.html$/, "/");
  if (layout === "flat") path = path.replace(/\/index$/, "/");
  else if (!/\/$|\.(html?|shtml)$/i.test(path)) path += "/";
  if (host.target !== "cloudflare") return root + path;
  return encodePath(decodeSegment(path).replace(/\.html$/, ""));
}

export function fitsWindows(file: string): boolean {
  return !NOT_ON_WINDOWS.test(file);
}

/** Only an export that names its host may have files that Windows cannot hold. */
export function checkPortable(file: string, { target }: Host): void {
  const isWindows = globalThis.process?.platform === "win32";
  if (fitsWindows(file) || (target !== undefined && !isWindows)) return;
  const advice = isWindows ? "Export on Linux or macOS, with a target." : "A target allows it.";
  throw new Error(
    `${JSON.stringify(file)} cannot name a file on Windows, so not every file system can hold it. ${advice}`,
  );
}

/** Refuses names that leave the folder, or that Linux or macOS cannot hold. */
function checkFileName(segments: readonly string[]): string {
  const file = segments.join("/");
  for (const name of segments) {
    if (name === "" || UNSAFE.test(name) || RESERVED.test(name)) {
      throw new Error(
        `${JSON.stringify(name)} cannot name a file: it would leave the folder, is reserved, or not every file system can hold it.`,
      );
    }
    if (utf8Length(name) > MAX_NAME_BYTES) {
      throw new Error(
        `A file name is longer than the ${MAX_NAME_BYTES} bytes that a file system can hold.`,
      );
    }
  }
  if (utf8Length(file) <= MAX_PATH_BYTES) return file;
  throw new Error(
    `The file's path is longer than the ${MAX_PATH_BYTES} bytes that a file system can hold.`,
  );
}

/** Equal for names that a file system which ignores case and Unicode form takes for one. */
export function foldName(path: string): string {
  return (/[^ -~]/.test(path) ? path.normalize("NFC") : path).toLowerCase();
}

/** The folders above a file, outermost first. */
export function foldersOf(path: string): string[] {
  const folders: string[] = [];
  for (let slash = path.indexOf("/"); slash !== -1; slash = path.indexOf("/", slash + 1)) {
    folders.push(path.slice(0, slash));
  }
  return folders;
}

function decodeSegment(segment: string): string {
  return segment.includes("%") ? (tryDecode(segment) ?? segment) : segment;
}

function extensionOf(type: string): string | undefined {
  if (type === BYTES) return undefined;
  return mime.getExtension(SAME_AS.get(type) ?? type) ?? /\+(json|xml)$/.exec(type)?.[1];
}

function fits(name: string, type: string): boolean {
  const extension = /\.([^.]+)$/.exec(name)?.[1]?.toLowerCase();
  if (extension === undefined) return false;
  const known = SAME_AS.get(type) ?? type;
  if (mime.getType(extension) === known || type.endsWith(`+${extension}`)) return true;
  // The other way round too: "feed.rss" is XML, and "site.webmanifest" is JSON.
  const syntax = /^(?:application|text)\/(json|xml)$/.exec(type)?.[1];
  if (syntax !== undefined && mime.getType(extension)?.endsWith(syntax)) return true;
  return type !== "text/html" && (mime.getAllExtensions(known)?.has(extension) ?? false);
}
