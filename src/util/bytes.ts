/** A web stream of bytes, typed so that `TextDecoderStream` and its like take it. */
export type ByteStream = ReadableStream<Uint8Array<ArrayBuffer>>;

const encoder = new TextEncoder();

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function toBytes(chunk: string | Uint8Array): Uint8Array {
  return typeof chunk === "string" ? encoder.encode(chunk) : chunk;
}

/** The size of a text in UTF-8. `Buffer` counts without encoding, where the runtime has it. */
export const utf8Length: (text: string) => number =
  globalThis.Buffer?.byteLength ?? ((text) => encoder.encode(text).length);

/** Writes a text as UTF-8 into room for all of it. On Node 24, `Buffer` is ten times as fast. */
export function writeUtf8(text: string, room: Uint8Array): void {
  if (globalThis.Buffer) Buffer.from(room.buffer, room.byteOffset, room.length).write(text);
  else encoder.encodeInto(text, room);
}

/** Joins chunks. A single chunk is given back as it is. */
export function concatBytes(chunks: readonly Uint8Array[]): Uint8Array {
  if (chunks.length === 1) return chunks[0] as Uint8Array;
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

/** Gathers chunks. They are merged as they come, since a million tiny ones cost far more than their bytes. */
export class Chunks {
  size = 0;
  readonly #merged: Uint8Array[] = [];
  #recent: Uint8Array[] = [];

  add(chunk: Uint8Array): void {
    this.size += chunk.length;
    if (this.#recent.push(chunk) < 1000) return;
    this.#merged.push(concatBytes(this.#recent));
    this.#recent = [];
  }

  join(): Uint8Array {
    return concatBytes(
      this.#merged.length === 0 ? this.#recent : [...this.#merged, ...this.#recent],
    );
  }
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

/** Where some bytes first stand in others, or -1. `Buffer` searches natively, where there is one. */
export function indexOfBytes(bytes: Uint8Array, wanted: Uint8Array): number {
  const { buffer, byteOffset, length } = bytes;
  if (globalThis.Buffer) return Buffer.from(buffer, byteOffset, length).indexOf(wanted);
  for (let at = 0; at <= length - wanted.length; at++) {
    let same = 0;
    while (same < wanted.length && bytes[at + same] === wanted[same]) same++;
    if (same === wanted.length) return at;
  }
  return -1;
}
