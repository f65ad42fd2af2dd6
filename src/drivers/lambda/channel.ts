import type { Channel, Delivery, Platform, Reply } from "../../core/lifecycle/channel.js";
import { collect, oneChunk } from "../../core/request/chunks.js";
import { Background } from "../../core/setup/background.js";

/** What a function URL or an HTTP API sends: payload format 2.0. */
export interface LambdaEvent {
  readonly version: string;
  readonly rawPath: string;
  readonly rawQueryString?: string;
  readonly cookies?: readonly string[];
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly isBase64Encoded?: boolean;
  readonly requestContext: {
    readonly domainName?: string;
    readonly http: { readonly method: string; readonly sourceIp?: string };
  };
}

export interface LambdaContext {
  getRemainingTimeInMillis?(): number;
}

type Send = (reply: Reply, done?: (delivery: Delivery) => void) => void;

/** An invocation as a request. It makes no `Request`, for which a cold start would have to load Node's fetch. */
export class LambdaChannel implements Channel {
  readonly scheme: "http" | "https";
  /** Lambda does not tell when a client leaves. */
  readonly disconnected = false;
  readonly method: string;
  readonly target: string;
  readonly authority: string | undefined;
  readonly address: string | undefined;
  readonly hasSeveralHosts: boolean;
  readonly hasBody: boolean;
  readonly env: { readonly event: LambdaEvent; readonly context: LambdaContext };
  readonly platform: Platform;
  readonly background: Background = new Background();
  readonly send: Send;
  readonly #headers: Record<string, string> = Object.create(null);

  constructor(event: LambdaEvent, context: LambdaContext, send: Send) {
    const { rawPath, rawQueryString, cookies, requestContext } = event;
    for (const [name, value] of Object.entries(event.headers ?? {}))
      this.#headers[name.toLowerCase()] = value;
    if (cookies?.length) this.#headers.cookie = cookies.join("; ");
    this.method = requestContext.http.method.toUpperCase();
    this.target = (rawQueryString ? `${rawPath}?${rawQueryString}` : rawPath).replace(
      /[^!-~]+/g,
      (text) => encodeURIComponent(Buffer.from(text).toString()),
    );
    // AWS sets this header itself, and always to https. A preview does not.
    this.scheme = this.#headers["x-forwarded-proto"] === "http" ? "http" : "https";
    this.authority = this.#headers.host ?? requestContext.domainName;
    this.hasSeveralHosts = this.authority?.includes(",") === true;
    this.address = requestContext.http.sourceIp;
    this.hasBody = Boolean(event.body);
    this.env = { event, context };
    this.platform = [this.env, this];
    this.send = send;
  }

  header(name: string): string | undefined {
    return this.#headers[name];
  }

  headers(): Record<string, string> {
    return Object.assign(Object.create(null), this.#headers);
  }

  read(limit: number): Promise<Uint8Array> {
    return collect(limit, this.chunks());
  }

  chunks(): AsyncIterable<Uint8Array> {
    const { body = "", isBase64Encoded } = this.env.event;
    return oneChunk(new Uint8Array(Buffer.from(body ?? "", isBase64Encoded ? "base64" : "utf8")));
  }

  waitUntil(work: Promise<unknown>): boolean {
    this.background.add(work);
    return true;
  }

  onDisconnect(): void {}
}
