import { pathToRegexp } from "path-to-regexp";
import type { Piece } from "./parse.js";

/** Stands between decoded segments, which may hold a real slash. Unicode assigns it nothing. */
const BOUNDARY = "\uffff";

/** Matches segments that mix text and captures (`:file.:ext`, `*path/edit`) by path-to-regexp. */
export class Compound {
  /** Equal for two compounds that match the same paths. */
  readonly shape: string;
  readonly #textLength: number;
  readonly #regexp: RegExp;
  readonly #isWildcard: boolean[];

  constructor(segments: Piece[][]) {
    const tokens = joinSegments(segments);
    const options = { delimiter: BOUNDARY, sensitive: true, trailing: false };
    const { regexp, keys } = pathToRegexp({ tokens }, options);
    this.#regexp = regexp;
    this.#isWildcard = keys.map((key) => key.type === "wildcard");
    this.#textLength = tokens
      .map((token) => (token.type === "text" ? token.value : ""))
      .join("").length;
    this.shape = regexp.source;
  }

  /** Pushes the captured values and says whether the decoded segments matched. */
  capture(segments: string[], values: (string | string[])[]): boolean {
    const found = this.#regexp.exec(segments.join(BOUNDARY));
    if (found === null || segments.some((segment) => segment.includes(BOUNDARY))) return false;
    for (const [at, isWildcard] of this.#isWildcard.entries()) {
      const value = found[at + 1] as string;
      values.push(isWildcard ? value.split(BOUNDARY) : value);
    }
    return true;
  }

  /** More text goes first. Ties go by shape, so the order of registration never matters. */
  compare(other: Compound): number {
    return other.#textLength - this.#textLength || (this.shape < other.shape ? -1 : 1);
  }
}

/** Neighbouring text is merged, because path-to-regexp looks ahead token by token. */
function joinSegments(segments: Piece[][]): Piece[] {
  const boundary: Piece = { type: "text", value: BOUNDARY };
  const tokens: Piece[] = [];
  for (const piece of segments.flatMap((segment) => [boundary, ...segment]).slice(1)) {
    const last = tokens.at(-1);
    const continues = last?.type === "text" && piece.type === "text" && piece !== boundary;
    if (continues) last.value += piece.value;
    else tokens.push({ ...piece });
  }
  return tokens;
}
