import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream";
import { collect } from "../../core/request/chunks.js";
import { inflate } from "../../core/request/inflate.js";
import type { Supervisor } from "./supervisor.js";

const ROOT = "/.wholly-dev/";

/** Only a page that is seen listens, because a browser allows a host six connections in all. */
const SCRIPT = `{
  const { origin, search } = new URL(document.currentScript.src);
  let events;
  const listen = () => {
    events?.close();
    if (document.hidden) return;
    events = new EventSource(origin + "${ROOT}events");
    events.onmessage = ({ data }) => search.includes(data) || location.reload();
  };
  addEventListener("visibilitychange", listen);
  listen();
}`;

const META_POLICY = /<meta\s[^>]*http-equiv\s*=\s*["']?content-security-policy[^>]*>/gi;

export function isForReloading({ url = "" }: IncomingMessage): boolean {
  return url.startsWith(ROOT);
}

/** Serves the script, and the events that tell it the version of the app. */
export function answerForReloading(
  request: IncomingMessage,
  response: ServerResponse,
  supervisor: Supervisor,
): void {
  const isEvents = request.url === `${ROOT}events`;
  response.writeHead(200, {
    "content-type": isEvents ? "text/event-stream" : "text/javascript",
    "cache-control": "no-store",
  });
  if (!isEvents) return void response.end(SCRIPT);
  const tell = (): void => void response.write(`retry: 500\ndata: ${supervisor.version}\n\n`);
  supervisor.on("settled", tell);
  response.on("close", () => supervisor.off("settled", tell));
  tell();
}

/** The version serves as the nonce too. */
export function scriptTag(version: string, origin = ""): string {
  return `<script src="${origin}${ROOT}reload.js?${version}" nonce="${version}"></script>`;
}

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

/** Sends a page inflated, with the script at its end, and with a policy that lets the script run. */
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
  const withMetaPolicy = (bytes: Uint8Array): Buffer => {
    const text = Buffer.from(bytes).toString("latin1");
    const rewrite = (tag: string): string =>
      tag.replace(
        /(\scontent\s*=\s*")([^"]*)/i,
        (_, start, policy) => start + admit(policy.replace(/&#(39|x27);/gi, "'")),
      );
    return Buffer.from(text.replace(META_POLICY, rewrite), "latin1");
  };
  const chunks = inflate(page, coding, Infinity);
  const whole = length === undefined ? undefined : await collect(Infinity, chunks);
  async function* withScript(): AsyncGenerator<Uint8Array | string> {
    for await (const chunk of whole ? [whole] : chunks) yield withMetaPolicy(chunk);
    yield scriptTag(version, origin);
  }
  response.writeHead(page.statusCode as number, { ...headers, "cache-control": "no-store" });
  pipeline(withScript(), response, () => {});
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
    const url = origin === "" || origin.includes("[") ? "'self'" : origin + ROOT;
    directives.set(name, [
      ...sources.filter((each) => each !== "'none'"),
      needsNonce ? `'nonce-${version}'` : url,
    ]);
  }
  return Array.from(directives, ([name, sources]) => [name, ...sources].join(" ")).join("; ");
}
