import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Channel, Delivery, Reply } from "../../core/lifecycle/channel.js";
import { addVary, type HeaderRecord, HOP_BY_HOP } from "../../core/response/headers.js";
import { isEventStream } from "../../core/response/sse.js";
import { BodyStream } from "../../core/response/stream.js";
import type { Core } from "../../core/setup/core.js";
import { RESUMABLE_EVENTS, SHUTDOWN_COMMENT } from "../../util/media-types.js";
import { BodyReader, keptBodyOf, readBody } from "./read-body.js";
import type { Traffic } from "./traffic.js";
import { cut, http2StreamOf, Wire } from "./wire.js";

type Done = (delivery: Delivery) => void;

const LINE_FEED = 10;

/** A request to become a WebSocket, with its socket. */
export interface Handshake {
  readonly request: IncomingMessage;
  readonly socket: Socket;
  /** Gives the socket up, with the bytes that came after the head. A drain calls `end`. */
  release(end: () => void): Buffer;
}

/** A request from `node:http` or `node:http2`. It builds no web `Request` or `Response`. */
export class NodeChannel extends Wire implements Channel {
  readonly method: string;
  target: string;
  readonly scheme: "http" | "https";
  readonly address: string | undefined;
  /** Set while the client holds its body back until it hears "100 Continue". */
  awaitsContinue = false;
  /** Whether the server had too much to do when the request arrived. */
  isOverloaded = false;
  handshake: Handshake | undefined;
  readonly #core: Core;
  /** Absent when the server is someone else's. */
  readonly #traffic: Traffic | undefined;

  constructor(core: Core, request: IncomingMessage, response: ServerResponse, traffic?: Traffic) {
    super(request, response);
    this.method = request.method as string;
    this.target = request.url ?? "";
    // Read now, because a closed socket knows neither any more.
    const socket = request.socket as TLSSocket;
    this.scheme = socket.encrypted ? "https" : "http";
    this.address = socket.remoteAddress;
    this.#core = core;
    this.#traffic = traffic;
  }

  /** A target that is a whole URL wins over the Host header (RFC 9112, 3.2.2). */
  get authority(): string | undefined {
    const inTarget =
      this.target[0] === "/" ? undefined : /^https?:\/\/([^/?]+)/i.exec(this.target)?.[1];
    return inTarget ?? this.header(":authority") ?? this.header("host");
  }

  /** Node keeps the first and drops the others. */
  get hasSeveralHosts(): boolean {
    const { rawHeaders } = this.request;
    let count = 0;
    for (let at = 0; at < rawHeaders.length; at += 2) {
      const name = rawHeaders[at] as string;
      if (name.length === 4 && (name === "Host" || name.toLowerCase() === "host")) count++;
    }
    return count > 1;
  }

  get httpVersion(): string {
    return this.request.httpVersion;
  }

  get disconnected(): boolean {
    return this.isOpen && this.isGone;
  }

  header(name: string): string | undefined {
    const value = this.request.headers[name];
    if (name === "authorization" && value !== undefined) return this.#allAuthorizations(`${value}`);
    if (typeof value === "string" || value === undefined) return value;
    // Node's header object inherits from Object, so "constructor" finds a function.
    return Array.isArray(value) ? value.join(", ") : undefined;
  }

  headers(): Record<string, string> {
    const record: Record<string, string> = Object.create(null);
    for (const name of Object.keys(this.request.headers)) {
      if (!name.startsWith(":")) record[name] = this.header(name) as string;
    }
    return record;
  }

  read(limit: number): Promise<Uint8Array> {
    this.askForBody();
    return readBody(this.request, limit);
  }

  chunks(): AsyncIterable<Uint8Array> {
    this.askForBody();
    const reader = new BodyReader(this.request);
    this.onDiscard = () => reader.abandon();
    if (!this.isOpen) reader.abandon();
    return reader.chunks();
  }

  get hasBody(): boolean {
    const { headers } = this.request;
    if (headers["content-length"] !== undefined) return Number(headers["content-length"]) > 0;
    const stream = http2StreamOf(this.response);
    return stream ? !stream.endAfterHeaders : headers["transfer-encoding"] !== undefined;
  }

  get hasKeptBody(): boolean {
    return keptBodyOf(this.request) !== undefined;
  }

  askForBody(): void {
    if (this.awaitsContinue && !this.response.headersSent) this.response.writeContinue();
    this.awaitsContinue = false;
  }

  upgradable(): Handshake | undefined {
    return this.handshake;
  }

  onDisconnect(listener: () => void): void {
    if (this.isOpen) this.onGone(() => this.isOpen && listener());
  }

  send({ status, headers, body, length }: Reply, done?: Done): void {
    this.#traffic?.answered(this.isOverloaded);
    if (this.isGone) return done?.({ bytes: 0, disconnected: true });
    if (status === 101) return done?.({ bytes: 0, disconnected: false });
    const sendTimeout = this.#traffic?.load.sendTimeout;
    if (sendTimeout) this.cutIfStalled(sendTimeout);
    try {
      this.#adjust(headers);
      this.response.writeHead(status, headers);
    } catch (err) {
      this.#core.log.error({ err }, "Node refused the head of a response");
      cut(this.response);
      return done?.({ bytes: 0, disconnected: false });
    }
    if (body instanceof BodyStream) return this.#sendStream(body, headers, done);
    if (done) this.onGone((delivered) => done({ bytes: length, disconnected: !delivered }));
    if (this.#isStillSending(status)) this.endAfterRequest(body);
    else this.end(body);
  }

  #adjust(headers: HeaderRecord): void {
    if (this.request.httpVersionMajor === 2) {
      // RFC 9113, 8.2.2
      for (const name of HOP_BY_HOP) if (name in headers) delete headers[name];
    } else if (this.#endsConnection(headers)) {
      // Pipelined requests may have run already, and need the connection for their answers.
      if (this.#traffic?.closeAfter(this.request, this.response)) headers.connection = "close";
      else delete headers.connection;
    }
    if (this.#traffic !== undefined) return;
    // The framework around us may have set headers that add up and must not be replaced.
    const vary = this.response.getHeader("vary");
    const cookies = this.response.getHeader("set-cookie");
    if (vary !== undefined) addVary(headers, String(vary));
    if (cookies === undefined) return;
    headers["set-cookie"] = [cookies, headers["set-cookie"] ?? []].flat().map(String);
  }

  #endsConnection({ connection }: HeaderRecord): boolean {
    const traffic = this.#traffic;
    if (traffic === undefined) return false;
    if (traffic.draining || traffic.isClosing(this.request.socket)) return true;
    return connection !== undefined && /\bclose\b/i.test(`${connection}`);
  }

  #isStillSending(status: number): boolean {
    const { complete, headers, httpVersionMajor } = this.request;
    if (complete || this.awaitsContinue) return false;
    // After an error an HTTP/2 client may stop sending, and wait for the response to end.
    if (httpVersionMajor === 2 && status >= 300) return false;
    return headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;
  }

  /** Node keeps only the first of several, which a proxy may not have. Joined, no guard accepts them. */
  #allAuthorizations(first: string): string {
    const { rawHeaders } = this.request;
    const all: string[] = [];
    for (let at = 0; at < rawHeaders.length; at += 2) {
      const name = rawHeaders[at] as string;
      if (name.length === 13 && name.toLowerCase() === "authorization")
        all.push(rawHeaders[at + 1] as string);
    }
    // Middleware from Node may have replaced the header.
    return all.length > 1 && all[0] === first ? all.join(", ") : first;
  }

  #sendStream(stream: BodyStream, headers: HeaderRecord, done: Done | undefined): void {
    let bytes = 0;
    let failure: Delivery["failure"];
    const isEvents = isEventStream(headers["content-type"]);
    if (isEvents) {
      // HTTP/2 has sent its head already, and has no such method on older Node versions.
      this.response.flushHeaders?.();
      const forget = this.#traffic?.trackEventStream(stream, this.response);
      if (forget) this.onGone(forget);
    }
    this.onGone((delivered) => {
      done?.({ bytes, disconnected: !delivered && failure === undefined, failure });
      this.#traffic?.streamEnded(this.request);
    });
    let isAtLineStart = true;
    const count = (chunk: Uint8Array): void => {
      bytes += chunk.length;
      isAtLineStart = chunk.at(-1) === LINE_FEED;
    };
    const isPlain = isEvents && !headers["content-encoding"] && !headers["content-length"];
    const takesComment = isPlain && this.header("accept")?.includes(RESUMABLE_EVENTS);
    // It ends in one line break, because a second would complete an event that is half sent.
    const farewell = (): string | undefined =>
      takesComment && isAtLineStart && stream.cancelled ? `${SHUTDOWN_COMMENT}\n` : undefined;
    this.pump(stream, count, farewell).catch((cause) => {
      failure = { cause };
      cut(this.response);
    });
  }
}
