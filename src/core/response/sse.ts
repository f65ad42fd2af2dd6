import { stringify } from "../../util/json.js";
import { type ReadResult, readerOf } from "../../util/source-reader.js";

/** One server-sent event. */
export interface ServerEvent<Data = unknown> {
  /** A string is sent as it is, anything else as JSON. `id` and `retry` need none. */
  readonly data?: Data;
  readonly event?: string;
  readonly id?: string | number;
  /** Milliseconds that a client waits before it reconnects. */
  readonly retry?: number;
}

/** How an event stream keeps its connection open. */
export interface SseOptions {
  /** Milliseconds of silence after which a comment is sent. Default 15,000; `false` for none. */
  readonly heartbeat?: number | false;
}

/** Under a schema, whatever fires an event on the client has to have data. */
type EventOf<Data> = unknown extends Data
  ? ServerEvent | string
  :
      | (ServerEvent<Data> & ({ readonly data: Data } | { readonly event?: undefined }))
      | (Data & string);

type Events<Data = unknown> = AsyncIterable<EventOf<Data>> | Iterable<EventOf<Data>>;

type Rewrite = (data: unknown) => Promise<unknown>;

const EVENT_STREAM = "text/event-stream";

export function isEventStream(contentType: unknown): boolean {
  return typeof contentType === "string" && contentType.toLowerCase().startsWith(EVENT_STREAM);
}

/** Events in their wire format, ready to be returned by a route. */
export class EventStream<Data = unknown> implements AsyncIterable<string> {
  /** Browsers know that it is UTF-8; other clients need to be told. */
  static readonly type: string = `${EVENT_STREAM}; charset=utf-8`;
  readonly #source: Events | (() => Events);
  readonly #heartbeat: number | false;
  readonly #rewrite: Rewrite | undefined;
  /** Never set. It only carries the type. */
  declare readonly data?: Data;

  constructor(source: Events | (() => Events), heartbeat: number | false, rewrite?: Rewrite) {
    this.#rewrite = rewrite;
    this.#source = source;
    this.#heartbeat = heartbeat;
  }

  /** The same events, with other data. */
  withData(rewrite: Rewrite): EventStream {
    return new EventStream(this.#source, this.#heartbeat, rewrite);
  }

  /** Not a generator, whose `return` would wait for the next event. */
  [Symbol.asyncIterator](): AsyncIterator<string> {
    const events = readerOf(typeof this.#source === "function" ? this.#source() : this.#source);
    const rewrite = this.#rewrite;
    let coming: Promise<ReadResult> | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const silence = (): Promise<undefined> =>
      new Promise((resolve) => {
        if (this.#heartbeat) timer = setTimeout(() => resolve(undefined), this.#heartbeat);
      });
    return {
      async next() {
        coming ??= events.next();
        const pulled = await Promise.race([coming, silence()]).finally(() => clearTimeout(timer));
        if (pulled === undefined) return { value: ":\n\n" };
        coming = undefined;
        if (pulled.done) return { done: true, value: undefined };
        const given = pulled.value as ServerEvent | string;
        const event = typeof given === "string" ? { data: given } : given;
        const isSignal = event.data === undefined && event.event === undefined;
        const data = rewrite && !isSignal ? await rewrite(event.data) : event.data;
        return { value: formatEvent({ ...event, data }) };
      },
      async return() {
        clearTimeout(timer);
        await events.stop();
        return { done: true, value: undefined };
      },
    };
  }
}

/**
 * Sends events as `text/event-stream`. The source is stopped when the client leaves.
 *
 * @example
 * app.get("/news", () => sse([{ event: "headline", data: { title: "Hello" } }]));
 */
export function sse<Data = unknown>(
  source: Events<NoInfer<Data>> | (() => Events<NoInfer<Data>>),
  options: SseOptions = {},
): EventStream<Data> {
  return new EventStream(source, options.heartbeat ?? 15_000);
}

function formatEvent({ data, ...fields }: ServerEvent): string {
  if (
    data === undefined &&
    fields.event === undefined &&
    fields.id === undefined &&
    fields.retry === undefined
  ) {
    throw new TypeError("An event must be a string or an object with data.");
  }
  let text = "";
  for (const name of ["event", "id", "retry"] as const) {
    // A line break would start another field, and a client drops an ID that holds NUL.
    const value = fields[name]?.toString().replace(/[\r\n\0]/g, " ");
    if (value !== undefined) text += `${name}: ${value}\n`;
  }
  // Without a data line a client fires no event, which is right for an ID or a delay alone.
  if (data === undefined && fields.event === undefined) return `${text}\n`;
  const payload = typeof data === "string" ? data : (stringify(data) ?? "");
  return `${text}data: ${payload.replace(/\r\n?|\n/g, "\ndata: ")}\n\n`;
}
