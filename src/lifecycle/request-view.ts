import { parseCookie } from "cookie";
import { libraryError } from "../errors/library-error.js";
import { mayBeIgnored } from "../request/awaitable.js";
import { RequestBody } from "../request/body.js";
import type { RawInput } from "../request/context.js";
import { type Fields, parseQuery } from "../request/fields.js";
import { type Origin, originOf } from "../request/origin.js";
import { pathOf, searchOf } from "../request/target.js";
import { stripPrefix } from "../routing/url.js";
import type { Core } from "../setup/core.js";
import type { Setup } from "../setup/settings.js";
import type { Channel } from "./channel.js";

const AUTHORITY = /^[\w.:[\]~-]+$/;

/** The reading half of a context. Each getter does its work on first use. */
export class RequestView {
  readonly core: Core;
  readonly channel: Channel;
  readonly method: string;
  /** The path as it was asked for, with `basePath` and the locale's prefix. */
  readonly fullPath: string;
  readonly isOutsideBase: boolean;
  /** The locale that the path's prefix names. */
  readonly pathLocale: string | undefined;
  path: string;
  setup: Setup;
  #origin: Origin | undefined;
  #url: URL | undefined;
  #query: Fields | undefined;
  #headers: RawInput["headers"] | undefined;
  #cookies: RawInput["cookies"] | undefined;
  #requestBody: RequestBody | undefined;

  constructor(core: Core, channel: Channel) {
    this.core = core;
    this.channel = channel;
    this.method = channel.method;
    this.setup = core.setup;
    const fullPath = pathOf(channel.target);
    const inApp = core.basePath === "" ? fullPath : stripPrefix(fullPath, core.basePath);
    const localised = inApp === undefined ? undefined : core.locales.splitPath(inApp);
    this.fullPath = fullPath;
    this.isOutsideBase = inApp === undefined;
    this.pathLocale = localised?.locale;
    this.path = localised?.path ?? inApp ?? fullPath;
  }

  get origin(): Origin {
    this.#origin ??= originOf(this.channel, this.core.trust);
    return this.#origin;
  }

  get ip(): string | undefined {
    return this.origin.ip;
  }

  get isHttps(): boolean {
    return this.origin.scheme === "https";
  }

  get url(): URL {
    if (this.#url !== undefined) return this.#url;
    const authority = this.origin.authority || "localhost";
    const root = `${this.origin.scheme}://${authority}`;
    if (!AUTHORITY.test(authority) || !URL.canParse(root)) throw libraryError(400, "error.badHost");
    const path = this.fullPath.startsWith("/") ? this.fullPath : "/";
    this.#url = new URL(root + path + searchOf(this.channel.target));
    return this.#url;
  }

  get query(): Fields {
    this.#query ??= parseQuery(searchOf(this.channel.target).slice(1), this.setup.limits.fields);
    return this.#query;
  }

  set query(validated: Fields) {
    this.#query = validated;
  }

  get headers(): RawInput["headers"] {
    this.#headers ??= this.channel.headers();
    return this.#headers;
  }

  set headers(validated: RawInput["headers"]) {
    this.#headers = validated;
  }

  get cookies(): RawInput["cookies"] {
    this.#cookies ??= Object.assign(Object.create(null), parseCookie(this.header("cookie") ?? ""));
    return this.#cookies as RawInput["cookies"];
  }

  set cookies(validated: RawInput["cookies"]) {
    this.#cookies = validated;
  }

  get requestBody(): RequestBody {
    this.#requestBody ??= new RequestBody(this.channel);
    return this.#requestBody;
  }

  header(name: string): string | undefined {
    return this.channel.header(name.toLowerCase());
  }

  /** One cookie as it was sent, whatever a schema made of `cookies`. */
  rawCookie(name: string): string | undefined {
    return parseCookie(this.channel.header("cookie") ?? "")[name];
  }

  bytes(): Promise<Uint8Array> {
    return mayBeIgnored(this.requestBody.bytes(this.setup.limits));
  }

  text(): Promise<string> {
    return mayBeIgnored(this.bytes().then((bytes) => this.requestBody.text(bytes)));
  }
}
