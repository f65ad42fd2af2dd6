import { type IncomingMessage, type OutgoingHttpHeaders, ServerResponse } from "node:http";
import { PassThrough } from "node:stream";

type Callback = (error?: Error | null) => void;

/**
 * A Node response that leads to no socket. What Connect-style code writes to it becomes a value,
 * and so goes through the lifecycle like any other answer.
 */
export class StandInResponse extends ServerResponse {
  /** Set once the code has begun to answer. */
  #stream: PassThrough | undefined;
  #hasHead = false;
  readonly #answer: (body: Uint8Array | PassThrough | undefined) => void;

  constructor(
    request: IncomingMessage,
    answer: (body: Uint8Array | PassThrough | undefined) => void,
  ) {
    super(request);
    this.#answer = answer;
    // Own properties, because Express swaps the prototype of a response that it is given.
    Object.defineProperties(this, {
      headersSent: { get: () => this.#hasHead },
      writeHead: { value: this.#writeHead.bind(this), writable: true },
      flushHeaders: { value: () => void this.#open(), writable: true },
      write: { value: this.#write.bind(this), writable: true },
      end: { value: this.#end.bind(this), writable: true },
      destroy: { value: this.#destroy.bind(this), writable: true },
    });
  }

  /** Static, like the next, because Express takes the methods of a response away. */
  static isStreaming(response: StandInResponse): boolean {
    return response.#stream !== undefined;
  }

  /** Fails what the code has begun to write, and says whether there was any. */
  static failStream(response: StandInResponse, error: unknown): boolean {
    return response.#stream?.destroy(error as Error) !== undefined;
  }

  #writeHead(status: number, ...rest: unknown[]): this {
    const given = rest.find((argument) => typeof argument === "object") ?? {};
    const pairs = Array.isArray(given)
      ? inPairs(given)
      : Object.entries(given as OutgoingHttpHeaders);
    for (const [name] of pairs) this.removeHeader(name);
    for (const [name, value] of pairs) this.appendHeader(name, value as string);
    this.statusCode = status;
    this.#hasHead = true;
    return this;
  }

  /** Goes through the property, which packages such as on-headers wrap. */
  #implyHead(): void {
    if (!this.#hasHead) this.writeHead(this.statusCode);
  }

  #open(): PassThrough {
    if (this.#stream) return this.#stream;
    this.#implyHead();
    this.#stream = new PassThrough().on("drain", () => this.emit("drain"));
    this.#stream.on("error", () => {});
    this.#answer(this.#stream);
    return this.#stream;
  }

  #write(chunk: string | Uint8Array, encoding: BufferEncoding, callback?: Callback): boolean {
    return this.#open().write(chunk, encoding, callback);
  }

  #end(...values: unknown[]): this {
    if (this.finished) return this;
    const callback = values.find((value) => typeof value === "function") as Callback | undefined;
    const [chunk, encoding] = values.filter((value) => value !== callback);
    const bytes =
      typeof chunk === "string" ? Buffer.from(chunk, encoding as BufferEncoding) : chunk;
    if (callback) this.once("finish", callback);
    this.#implyHead();
    this.finished = true;
    if (this.#stream) this.#stream.end(bytes);
    else this.#answer((bytes ?? undefined) as Uint8Array | undefined);
    return this;
  }

  #destroy(error?: Error): this {
    this.#open().destroy(error ?? new Error("The Node handler destroyed its response."));
    return this;
  }
}

/** Node takes raw headers as pairs, or as one flat list of names and values. */
function inPairs(list: unknown[]): [string, unknown][] {
  if (Array.isArray(list[0])) return list as [string, unknown][];
  return list.flatMap((name, at) => (at % 2 === 0 ? [[String(name), list[at + 1]]] : []));
}
