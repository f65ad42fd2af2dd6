import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream";
import { collect } from "../../core/request/chunks.js";
import { inflate } from "../../core/request/inflate.js";
import { ROOT, scriptTag } from "./reload-client.js";

const META_POLICY = /<meta\s[^>]*http-equiv\s*=\s*["']?content-security-policy[^>]*>/gi;
/** A byte-order mark as Latin-1, white space, comments and an XML declaration. */
const BLANK = String.raw`(?:\xEF\xBB\xBF|\s|<!--(?:(?!-->)[^])*-->|<\?[^>]*>)*`;
/** What a page starts with, and no script may precede. */
const PROLOGUE = new RegExp(
  String.raw`^(?:${BLANK}<(?:!doctype|html|head)(?:\s(?:[^>"']|"[^"]*"|'[^']*')*)?>)+|^\xEF\xBB\xBF|^`,
  "i",
);
/** The start of a stream that does not yet show whether a doctype follows. */
const UNDECIDED = new RegExp(`^${BLANK}(?:<!--(?:(?!-->)[^])*|<[^>]*)?$`);
/** What, if it is left open, keeps a script behind it from running. */
const MAY_SWALLOW =
  /<(!--|textarea|title|style|script|template|iframe|no|xmp|plaintext|svg|math|select)|=\s*["']|<[^<>]*$/i;

/** HTML that a script fetches is a fragment or data, and is left alone. */
export function wantsPage({ method, headers }: IncomingMessage): boolean {
  return method !== "HEAD" && /^(document|i?frame|undefined)$/.test(`${headers["sec-fetch-dest"]}`);
}

export function isPage({ statusCode = 0, headers }: IncomingMessage): boolean {
  const isWhole =
    ![204, 206, 304].includes(statusCode) &&
    !/^attachment/i.test(headers["content-disposition"] ?? "");
  const isReadable = /^((x-)?gzip|br|deflate|identity)$/i.test(
    headers["content-encoding"] ?? "identity",
  );
  return isWhole && isReadable && /^text\/html(?!.*utf-16)/i.test(headers["content-type"] ?? "");
}

/** Sends a page inflated, with the script, and with a policy that lets the script run. */
export async function sendWithScript(
  request: IncomingMessage,
  page: IncomingMessage,
  response: ServerResponse,
  version: string,
): Promise<void> {
  const {
    "content-encoding": coding = "",
    "content-length": length,
    etag: _,
    ...headers
  } = page.headers;
  const host = /^[\w.:[\]-]+$/.exec(request.headers.host ?? "")?.[0];
  const origin = host && request.headers["x-forwarded-proto"] === undefined ? `http://${host}` : "";
  const admit = (policies: string): string =>
    policies
      .split(",")
      .map((policy) => admitting(policy, origin, version))
      .join(",");
  for (const name of ["content-security-policy", "content-security-policy-report-only"]) {
    if (headers[name] !== undefined) headers[name] = admit(`${headers[name]}`);
  }
  // Latin-1 maps bytes to characters one to one, so any charset survives this.
  const withMetaPolicy = (text: string): Buffer => {
    const rewrite = (tag: string): string =>
      tag.replace(
        /(\scontent\s*=\s*")([^"]*)/i,
        (_, start, policy) => start + admit(policy.replace(/&#(39|x27);/gi, "'")),
      );
    return Buffer.from(text.replace(META_POLICY, rewrite), "latin1");
  };
  const chunks = inflate(page, coding, Infinity);
  const whole = length === undefined ? undefined : await collect(Infinity, chunks);
  const script = scriptTag(request, version, origin);
  async function* withScript(): AsyncGenerator<Uint8Array> {
    let start: string | undefined = "";
    for await (const chunk of whole ? [whole] : chunks) {
      const text = Buffer.from(chunk).toString("latin1");
      if (start === undefined) yield withMetaPolicy(text);
      else if (whole || UNDECIDED.test(start + text)) start += text;
      else {
        yield withMetaPolicy(inserted(script, start + text, false));
        start = undefined;
      }
    }
    if (start !== undefined) yield withMetaPolicy(inserted(script, start, true));
  }
  // Back can show the answer to a POST only from the cache.
  if (request.method === "GET") headers["cache-control"] = "no-store";
  response.writeHead(page.statusCode as number, headers);
  pipeline(withScript(), response, () => {});
}

/** The script goes ahead of any markup that could swallow it. Only a plain fragment has none. */
function inserted(script: string, text: string, isWhole: boolean): string {
  const prologue = PROLOGUE.exec(text)?.[0] ?? "";
  if (isWhole && prologue === "" && !MAY_SWALLOW.test(text)) return text + script;
  return prologue + script + text.slice(prologue.length);
}

/** Adds our two URLs to a content security policy, and loosens nothing else. */
function admitting(policy: string, origin: string, version: string): string {
  const directives = new Map<string, string[]>();
  for (const [name = "", ...sources] of policy.split(";").map((each) => each.trim().split(/\s+/))) {
    if (name !== "" && !directives.has(name.toLowerCase()))
      directives.set(name.toLowerCase(), sources);
  }
  const scripts = directives.has("script-src-elem") ? "script-src-elem" : "script-src";
  for (const name of [scripts, "connect-src"]) {
    const sources = directives.get(name) ?? directives.get("default-src");
    if (sources === undefined) continue;
    // A nonce would switch 'unsafe-inline' off, so it is used only where no URL counts.
    const needsNonce = name === scripts && sources.includes("'strict-dynamic'");
    // A policy cannot name an IPv6 address.
    const own = name === scripts ? origin : origin.replace("http", "ws");
    const url = origin === "" || origin.includes("[") ? "'self'" : own + ROOT;
    directives.set(name, [
      ...sources.filter((each) => each !== "'none'"),
      needsNonce ? `'nonce-${version}'` : url,
    ]);
  }
  return Array.from(directives, ([name, sources]) => [name, ...sources].join(" ")).join("; ");
}
