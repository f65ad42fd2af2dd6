import { HttpError } from "../../core/errors/http-error.js";
import type { Channel, Delivery, Platform, Reply } from "../../core/lifecycle/channel.js";
import { Exchange } from "../../core/lifecycle/exchange.js";
import { handle, whenStarted } from "../../core/lifecycle/lifecycle.js";
import { collect, incomplete } from "../../core/request/chunks.js";
import type { HeaderRecord } from "../../core/response/headers.js";
import { isEventStream } from "../../core/response/sse.js";
import { BodyStream } from "../../core/response/stream.js";
import type { Core } from "../../core/setup/core.js";
import { inThisContext } from "../../util/async-context.js";
import { toBytes } from "../../util/bytes.js";

type Done = (delivery: Delivery) => void;

/** What Bun and Deno pass beside the request. */
interface ServerInfo {
  readonly remoteAddr?: { readonly hostname?: string };
  requestIP?(request: Request): { readonly address: string } | null;
  timeout?(request: Request, seconds: number): void;
}

const IS_WORKER = Object(Reflect.get(globalThis, "navigator")).userAgent === "Cloudflare-Workers";
const IS_BUN = "Bun" in globalThis;
const IS_DENO = "Deno" in globalThis;

/** Answers a web `Request`. */
export function fetchWith(core: Core, request: Request, platform: Platform): Promise<Response> {
  return new Promise((resolve) => {
    const channel = new FetchChannel(request, platform, resolve);
    const c = new Exchange(core, channel);
    handle(c, whenStarted(c));
    channel.keepAddress();
  });
}

export class FetchChannel implements Channel {
  readonly method: string;
  readonly target: string;
  readonly scheme: "http" | "https";
  readonly authority: string;
  readonly platform: Platform;
  readonly #request: Request;
  #headers: Headers;
  readonly #resolve: (response: Response) => void;
  #address: string | undefined;
  #delivered = false;

  constructor(request: Request, platform: Platform, resolve: (response: Response) => void) {
    const { url } = request;
    const hostStart = url.indexOf("//") + 2;
    const pathStart = url.indexOf("/", hostStart);
    this.method = request.method.toUpperCase();
    this.target = url.slice(pathStart);
    this.scheme = url.startsWith("https:") ? "https" : "http";
    this.#headers = request.headers;
    this.authority = this.#headers.get("host") ?? url.slice(hostStart, pathStart);
    this.#request = request;
    this.platform = platform;
    this.#resolve = resolve;
  }

  get address(): string | undefined {
    // Cloudflare sets this header itself. Anywhere else, a client could.
    if (IS_WORKER) return this.header("cf-connecting-ip");
    const server: ServerInfo = Object(this.platform[0]);
    try {
      this.#address ??=
        typeof server.requestIP === "function"
          ? server.requestIP(this.#request)?.address
          : server.remoteAddr?.hostname;
    } catch {
      // Deno throws once its request is closed, and the address is then unknown, as on Bun.
    }
    return this.#address;
  }

  get env(): unknown {
    const [first] = this.platform;
    const isServer = typeof Object(first).requestIP === "function" || "remoteAddr" in Object(first);
    return isServer ? undefined : first;
  }

  waitUntil(work: Promise<unknown>): boolean {
    // The work may ask for the address after the response has left.
    this.keepAddress();
    const context = Object(this.platform[1]);
    if (typeof context.waitUntil !== "function") return false;
    context.waitUntil(work);
    return true;
  }

  /** A runtime forgets the address when the client leaves, which only a request that waits can see. */
  keepAddress(): void {
    if (!this.#delivered) this.#address = this.address;
  }

  /** A runtime closes a request that it has upgraded, so what may be asked of it later is copied. */
  upgradable(): Request {
    this.keepAddress();
    this.#headers = new Headers(this.#headers);
    return this.#request;
  }

  /** `Headers` joins repeated values by commas. */
  get hasSeveralHosts(): boolean {
    return this.authority.includes(",");
  }

  get disconnected(): boolean {
    return !this.#delivered && this.#request.signal.aborted;
  }

  header(name: string): string | undefined {
    return this.#headers.get(name) ?? undefined;
  }

  headers(): Record<string, string> {
    return Object.assign(Object.create(null), Object.fromEntries(this.#headers));
  }

  get hasBody(): boolean {
    return this.#request.body !== null;
  }

  /** A runtime reads a body far sooner whole, which is safe only if its length is sure. */
  read(limit: number): Promise<Uint8Array> {
    const request: Request & { bytes?(): Promise<Uint8Array> } = this.#request;
    const length = this.header("content-length");
    const fits = Number(length) <= limit && this.header("transfer-encoding") === undefined;
    if (!fits || request.bodyUsed || !request.bytes || !this.#isServersOwn())
      return collect(limit, this.chunks());
    return request.bytes().then(undefined, (cause) => Promise.reject(incomplete(cause)));
  }

  /**
   * Only Bun's or Deno's own request is sure to end at its `Content-Length`. One that a wrapper made may
   * have the old headers and another body. Bun knows no address for that, and Deno lets its headers change.
   */
  #isServersOwn(): boolean {
    if (IS_BUN) return this.address !== undefined;
    return IS_DENO && hasImmutableHeaders(this.#request);
  }

  /** Never cancelled: some runtimes would close the connection before the client reads a refusal. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    const { body, bodyUsed } = this.#request;
    if (bodyUsed) throw new TypeError("The request's body was read before it reached the app.");
    if (body === null) return;
    try {
      const reader = body.getReader();
      for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
    } catch (cause) {
      throw cause instanceof HttpError ? cause : incomplete(cause);
    }
  }

  /** Some runtimes abort the request's signal after every response, which is no disconnect. */
  onDisconnect(listener: () => void): void {
    if (this.disconnected) listener();
    else this.#request.signal.addEventListener("abort", () => this.#delivered || listener());
  }

  send({ status, headers: record, body, length, switched }: Reply, done?: Done): void {
    if (status === 101) {
      this.#delivered = true;
      this.#resolve(switched as Response);
      return done?.({ bytes: 0, disconnected: false });
    }
    const headers = headersOf(record);
    // The bytes are encoded already, and a Worker would otherwise do that again.
    const isEncoded = IS_WORKER && record["content-encoding"] !== undefined;
    const init = isEncoded ? { status, headers, encodeBody: "manual" } : { status, headers };
    if (body instanceof BodyStream) {
      // Bun closes a connection that has been quiet for ten seconds.
      const server: ServerInfo = Object(this.platform[0]);
      if (isEventStream(record["content-type"]) && server.requestIP)
        server.timeout?.(this.#request, 0);
      this.#resolve(new Response(this.#toWebStream(body, done), init));
      return;
    }
    // Response copies the bytes, so a pooled buffer is free as soon as it exists.
    const content =
      typeof body === "string" && record["content-type"] === undefined ? toBytes(body) : body;
    this.#resolve(new Response(content ?? this.#noBody(status, record), init));
    const disconnected = done !== undefined && this.disconnected;
    this.#delivered = true;
    done?.({ bytes: length, disconnected });
  }

  /** Bun and Deno would tell HEAD that a stream, whose length nobody knows, has a length of 0. */
  #noBody(status: number, record: HeaderRecord): ReadableStream | null {
    const isUnmeasured = record["content-length"] === undefined && status !== 204 && status !== 304;
    if (!isUnmeasured || !this.#isServersOwn()) return null;
    return new ReadableStream({ pull: (empty) => empty.close() }, { highWaterMark: 0 });
  }

  #toWebStream(stream: BodyStream, done: Done | undefined): ReadableStream<Uint8Array> {
    const finish: Done = (delivery) => {
      if (this.#delivered) return;
      this.#delivered = true;
      done?.(delivery);
    };
    let bytes = 0;
    let left = false;
    const leave = (): void => {
      left = true;
      stream.cancel();
      finish({ bytes, disconnected: true });
    };
    const next = inThisContext(() => stream.next());
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      let chunk: Uint8Array | undefined;
      try {
        chunk = await next();
      } catch (cause) {
        finish({ bytes, disconnected: false, failure: { cause } });
        throw new Error("The response failed before it was complete.");
      }
      if (left) throw new DOMException("The client disconnected.", "AbortError");
      if (chunk === undefined) {
        controller.close();
        finish({ bytes, disconnected: false });
      } else {
        bytes += chunk.length;
        controller.enqueue(chunk);
      }
    };
    this.onDisconnect(leave);
    return new ReadableStream({ pull, cancel: leave }, { highWaterMark: 0 });
  }
}

/** Runtimes take a plain record fastest. Only cookies need a line each. */
function headersOf(record: HeaderRecord): Record<string, string> | [string, string][] {
  if (record["set-cookie"] === undefined) return record as Record<string, string>;
  return Object.entries(record).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
}

let denosGuard: symbol | undefined;

/** Trying to change a header would tell too, but the throw costs more than the quicker read saves. */
function hasImmutableHeaders(request: Request): boolean {
  denosGuard ??= Object.getOwnPropertySymbols(request).find(
    ({ description }) => description === "headers guard",
  );
  return denosGuard !== undefined && Reflect.get(request, denosGuard) === "immutable";
}
