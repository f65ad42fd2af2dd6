import type { Channel, Delivery, Reply } from "../../core/lifecycle/channel.js";
import { oneChunk } from "../../core/request/chunks.js";
import { NO_BYTES } from "../../util/bytes.js";
import type { Settings } from "./settings.js";

/** One page to ask the app for. */
export interface PageRequest {
  readonly url: string;
  readonly host?: string | undefined;
  /** `"missing"` asks for the not-found page. */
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
  disconnected = false;
  /** The names of the headers that anything has asked for. */
  readonly asked: string[] = [];
  sent: Sent | undefined;
  #deliver: ((sent: Sent) => void) | undefined;
  readonly #listeners: (() => void)[] = [];

  constructor({ url, host }: PageRequest, { origin }: Settings) {
    this.target = url;
    this.scheme = origin.protocol === "https:" ? "https" : "http";
    this.authority = host === undefined || host.startsWith("*") ? origin.host : host;
  }

  header(name: string): string | undefined {
    if (name === "accept") return "text/html, */*;q=0.8";
    this.asked.push(name);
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
