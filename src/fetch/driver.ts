import { HttpError } from "../errors/http-error.js";
import type { Channel, Delivery, Reply } from "../lifecycle/channel.js";
import { handle } from "../lifecycle/lifecycle.js";
import { toBytes } from "../request/bytes.js";
import { collect, incomplete } from "../request/chunks.js";
import { BodyStream } from "../response/stream.js";
import type { Core } from "../setup/core.js";

type Done = (delivery: Delivery) => void;

/** What Bun and Deno pass beside the request. */
interface ServerInfo {
  readonly remoteAddr?: { readonly hostname?: string };
  requestIP?(request: Request): { readonly address: string } | null;
}

/** Answers a web `Request`. */
export function fetchWith(core: Core, request: Request, server: unknown): Promise<Response> {
  return new Promise((resolve) => {
    const channel = new FetchChannel(request, Object(server), resolve);
    handle(core, channel);
    channel.keepAddress();
  });
}

class FetchChannel implements Channel {
  readonly method: string;
  readonly target: string;
  readonly scheme: "http" | "https";
  readonly authority: string;
  readonly #request: Request;
  readonly #server: ServerInfo;
  readonly #resolve: (response: Response) => void;
  #address: string | undefined;
  #delivered = false;

  constructor(request: Request, server: ServerInfo, resolve: (response: Response) => void) {
    const { url } = request;
    const hostStart = url.indexOf("//") + 2;
    const pathStart = url.indexOf("/", hostStart);
    this.method = request.method.toUpperCase();
    this.target = url.slice(pathStart);
    this.scheme = url.startsWith("https:") ? "https" : "http";
    this.authority = request.headers.get("host") ?? url.slice(hostStart, pathStart);
    this.#request = request;
    this.#server = server;
    this.#resolve = resolve;
  }

  get address(): string | undefined {
    const server = this.#server;
    this.#address ??=
      typeof server.requestIP === "function"
        ? server.requestIP(this.#request)?.address
        : server.remoteAddr?.hostname;
    return this.#address;
  }

  /** A runtime forgets the address when the client leaves, which only a request that waits can see. */
  keepAddress(): void {
    if (!this.#delivered) this.#address = this.address;
  }

  /** `Headers` joins repeated values by commas. */
  get hasSeveralHosts(): boolean {
    return this.authority.includes(",");
  }

  get disconnected(): boolean {
    return !this.#delivered && this.#request.signal.aborted;
  }

  header(name: string): string | undefined {
    return this.#request.headers.get(name) ?? undefined;
  }

  headers(): Record<string, string> {
    return Object.assign(Object.create(null), Object.fromEntries(this.#request.headers));
  }

  get hasBody(): boolean {
    return this.#request.body !== null;
  }

  read(limit: number): Promise<Uint8Array> {
    return collect(limit, this.chunks());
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

  send({ status, headers: record, body, length }: Reply, done?: Done): void {
    const headers = new Headers();
    for (const name in record) {
      for (const value of [record[name] as string | string[]].flat()) headers.append(name, value);
    }
    const finish: Done = (delivery) => {
      if (this.#delivered) return;
      this.#delivered = true;
      done?.(delivery);
    };
    if (body instanceof BodyStream) {
      this.#resolve(new Response(this.#toWebStream(body, finish), { status, headers }));
      return;
    }
    // Response copies the bytes, so a pooled buffer is free as soon as it exists.
    const content = typeof body === "string" && !headers.has("content-type") ? toBytes(body) : body;
    this.#resolve(new Response(content ?? null, { status, headers }));
    finish({ bytes: length, disconnected: done !== undefined && this.disconnected });
  }

  #toWebStream(stream: BodyStream, finish: Done): ReadableStream<Uint8Array> {
    let bytes = 0;
    let left = false;
    const leave = (): void => {
      left = true;
      stream.cancel();
      finish({ bytes, disconnected: true });
    };
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      let chunk: Uint8Array | undefined;
      try {
        chunk = await stream.next();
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
