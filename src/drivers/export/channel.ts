import mime from "mime";
import type { Channel, Delivery, Reply } from "../../core/lifecycle/channel.js";
import { oneChunk } from "../../core/request/chunks.js";
import { NO_BYTES } from "../../util/bytes.js";
import { hostedPath } from "./file-name.js";
import type { Settings } from "./settings.js";

/** A key for which a page got no message in its language. */
export interface MissingMessage {
  readonly key: string;
  readonly locale: string;
  readonly shownIn: string | undefined;
}

/** One page to ask the app for. */
export interface PageRequest {
  readonly url: string;
  readonly host?: string | undefined;
  readonly kind?: "page" | "missing";
}

type Sent = [reply: Reply, done: ((delivery: Delivery) => void) | undefined];

/** The export driver: a GET that prefers HTML, from no client and over no socket. */
export class ExportChannel implements Channel {
  readonly method = "GET";
  readonly address = undefined;
  readonly hasSeveralHosts = false;
  readonly hasBody = false;
  readonly target: string;
  readonly scheme: "http" | "https";
  readonly authority: string;
  readonly exporting: "page" | "missing";
  disconnected = false;
  sent: Sent | undefined;
  readonly missingMessages: MissingMessage[] = [];
  readonly #settings: Settings;
  #deliver: ((sent: Sent) => void) | undefined;
  readonly #listeners: (() => void)[] = [];

  constructor({ url, host, kind = "page" }: PageRequest, settings: Settings) {
    const { origin } = settings;
    this.#settings = settings;
    this.target = url;
    this.scheme = origin.protocol === "https:" ? "https" : "http";
    this.authority = host === undefined || host.startsWith("*") ? origin.host : host;
    this.exporting = kind;
  }

  /** Without a `baseUrl` there is no host to name, and a path is the best there is. */
  hostedUrl(url: string): string {
    const { hasBaseUrl, origin } = this.#settings;
    const [, path = "", rest = ""] = /^([^?#]*)(.*)$/s.exec(url) ?? [];
    // Of another path only the extension can tell whether it is a page.
    const isFile =
      path !== this.target &&
      /\.\w+$/.test(path) &&
      (mime.getType(path) ?? "text/html") !== "text/html";
    return (
      (hasBaseUrl ? origin.origin : "") + (isFile ? path : hostedPath(path, this.#settings)) + rest
    );
  }

  onMissingMessage(key: string, locale: string, shownIn: string | undefined): void {
    this.missingMessages.push({ key, locale, shownIn });
  }

  header(name: string): string | undefined {
    if (name === "accept") return "text/html, */*;q=0.8";
    return name === "host" ? this.authority : undefined;
  }

  headers(): Record<string, string> {
    return Object.assign(Object.create(null), {
      accept: this.header("accept"),
      host: this.authority,
    });
  }

  async read(): Promise<Uint8Array> {
    return NO_BYTES;
  }

  chunks(): AsyncIterable<Uint8Array> {
    return oneChunk(NO_BYTES);
  }

  onDisconnect(listener: () => void): void {
    if (this.disconnected) listener();
    else this.#listeners.push(listener);
  }

  send(reply: Reply, done: Sent[1]): void {
    if (this.disconnected) return done?.({ bytes: 0, disconnected: true });
    this.sent = [reply, done];
    this.#deliver?.(this.sent);
  }

  whenSent(tooLate: () => Error): Promise<Sent> {
    return new Promise((resolve, reject) => {
      this.#deliver = resolve;
      this.onDisconnect(() => reject(tooLate()));
    });
  }

  /** Giving up looks to the route like a client that left. */
  leave(): void {
    this.disconnected = true;
    for (const listener of this.#listeners) listener();
  }
}
