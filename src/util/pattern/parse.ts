import { type Key, parse, pathToRegexp, type Text, type Token } from "path-to-regexp";
import { tryDecode } from "../url.js";

/** Text or a capture: a token that is not an optional group. */
export type Piece = Text | Key;

/** One way to read a pattern, with each optional group taken or left: its pieces, by segment. */
export type Variant = Piece[][];

/** Parses a pattern, and refuses at once what path-to-regexp would refuse or misread later. */
export function parsePattern(pattern: string): readonly Token[] {
  const data = parse(pattern);
  pathToRegexp(data);
  const names = keysOf(data.tokens).map((key) => key.name);
  const unusable = names.find((name, at) => name === "__proto__" || names.indexOf(name) !== at);
  if (unusable !== undefined) {
    throw new TypeError(
      `The pattern ${pattern} cannot hold the parameter "${unusable}". Give each one a name of its own.`,
    );
  }
  return data.tokens;
}

/** Every capture of a pattern, optional ones included. */
export function keysOf(tokens: readonly Token[]): Key[] {
  return tokens.flatMap((token) => {
    if (token.type === "group") return keysOf(token.tokens);
    return token.type === "text" ? [] : [token];
  });
}

/** Expands optional groups, fullest reading first as in path-to-regexp. Literals are decoded. */
export function variantsOf(tokens: readonly Token[]): Variant[] {
  return expand(tokens).map(splitSegments);
}

function expand(tokens: readonly Token[]): Piece[][] {
  let readings: Piece[][] = [[]];
  for (const token of tokens) {
    const choices = token.type === "group" ? [...expand(token.tokens), []] : [[token]];
    readings = readings.flatMap((reading) => choices.map((choice) => [...reading, ...choice]));
  }
  return readings;
}

function splitSegments(pieces: Piece[]): Variant {
  let segment: Piece[] = [];
  const segments = [segment];
  for (const piece of pieces) {
    if (piece.type !== "text") {
      segment.push(piece);
      continue;
    }
    for (const [at, text] of piece.value.split("/").entries()) {
      if (at > 0) {
        segment = [];
        segments.push(segment);
      }
      if (text !== "") segment.push({ type: "text", value: tryDecode(text) ?? text });
    }
  }
  // The first entry is what stands before the leading slash; an empty reading means the root.
  return segments.length > 1 ? segments.slice(1) : segments;
}

/** Puts a group's prefix before a pattern. A group's "/" is the prefix itself. */
export function joinPatterns(prefix: string, pattern: string): string {
  if (!/^(\{*\/|$)/.test(pattern)) {
    throw new TypeError(`The pattern "${pattern}" must start with a slash.`);
  }
  if (prefix === "") return pattern || "/";
  return pattern === "/" ? prefix : prefix + pattern;
}
