import { random, urlAlphabet } from "nanoid";
import type { Log } from "../errors/log.js";
import { checkHeaderName } from "../response/headers.js";
import type { Incoming } from "./incoming.js";

/** Where request IDs come from. */
export interface RequestIdOptions {
  /** Read from the request and echoed in the response. Default `x-request-id`. */
  readonly header?: string;
  /** Whether to keep a client's ID of 1 to 200 visible ASCII characters. Default `true`. */
  readonly trustIncoming?: boolean;
  /** Makes a new ID of such characters. Default: nanoid. */
  readonly generate?: () => string;
}

const USABLE = /^[\x21-\x7e]{1,200}$/;

/** Gives each request its ID. */
export class RequestIds {
  readonly header: string;
  readonly #trustIncoming: boolean;
  readonly #generate: () => string;

  constructor({ header = "x-request-id", trustIncoming, generate }: RequestIdOptions, log: Log) {
    checkHeaderName(header);
    this.header = header.toLowerCase();
    this.#trustIncoming = trustIncoming ?? true;
    this.#generate = generate ? () => generateChecked(generate, log) : nextNanoId;
  }

  of(channel: Incoming): string {
    const incoming = this.#trustIncoming ? channel.header(this.header) : undefined;
    return incoming !== undefined && USABLE.test(incoming) ? incoming : this.#generate();
  }
}

const ID_LENGTH = 21;
/** nanoid's `random` gives at most 512 bytes at a time. */
const BATCH_LENGTH = 24 * ID_LENGTH;
const decoder = new TextDecoder();
const codes = new Uint8Array(BATCH_LENGTH);
let batch = "";
let taken = 0;

/** Cut from a batch: `nanoid()` joins each ID letter by letter, which is 2% of a small response. */
function nextNanoId(): string {
  if (taken === batch.length) {
    codes.set(random(BATCH_LENGTH));
    for (let at = 0; at < codes.length; at++)
      codes[at] = urlAlphabet.charCodeAt((codes[at] as number) & 63);
    batch = decoder.decode(codes);
    taken = 0;
  }
  taken += ID_LENGTH;
  return batch.slice(taken - ID_LENGTH, taken);
}

function generateChecked(generate: () => string, log: Log): string {
  try {
    const id = generate();
    if (typeof id === "string" && USABLE.test(id)) return id;
    throw new TypeError("An ID must be a string of 1 to 200 visible ASCII characters.");
  } catch (err) {
    log.error({ err }, "requestId.generate failed");
    return nextNanoId();
  }
}
