import { placeOf } from "../../util/place.js";
import { libraryError } from "../errors/library-error.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** Parses JSON. Nesting past `depth` is a 413, and a syntax error is a 400 that says where. */
export function parseJson(text: string, depth: number): unknown {
  if (nestsDeeperThan(text, depth)) throw libraryError(413, "error.tooDeep", { limit: depth });
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw libraryError(400, "error.badJson", placeOf(text, errorOffset(text)), { cause });
  }
}

/** The same for a text that need not be JSON, which gives `undefined`. */
export function tryJson(text: string, depth: number): unknown {
  try {
    return nestsDeeperThan(text, depth) ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Runs before parsing, so that a refused body builds nothing. */
function nestsDeeperThan(text: string, limit: number): boolean {
  // Most bodies have fewer brackets than the limit, which a native search shows far sooner.
  if (countUpTo(text, "{", limit) + countUpTo(text, "[", limit) <= limit) return false;
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) inString = !inString;
    else if (inString) at += code === BACKSLASH ? 1 : 0;
    else if (code === 0x5b || code === 0x7b) depth++;
    else if (code === 0x5d || code === 0x7d) depth--;
    if (depth > limit) return true;
  }
  return false;
}

function countUpTo(text: string, character: string, limit: number): number {
  let count = 0;
  let at = text.indexOf(character);
  for (; at !== -1 && count <= limit; at = text.indexOf(character, at + 1)) count++;
  return count;
}

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids exactly these in strings
const STRING_PIECE = /[^"\\\x00-\x1f]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}/y;

/** Where a text stops being JSON. `JSON.parse` says so only for some faults on some runtimes. */
function errorOffset(text: string): number {
  let at = 0;
  const skip = (pattern: RegExp): boolean => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  };
  const take = (character: string): boolean => {
    if (text[at] !== character) return false;
    at++;
    return true;
  };
  const token = (character: string): boolean => skip(SPACE) && take(character);
  const restOfString = (): boolean => {
    while (skip(STRING_PIECE));
    return take('"');
  };
  const restOfList = (item: () => boolean, close: string): boolean => {
    if (token(close)) return true;
    do {
      if (!item()) return false;
    } while (token(","));
    return token(close);
  };
  const member = (): boolean => token('"') && restOfString() && token(":") && value();
  const value = (): boolean => {
    if (token('"')) return restOfString();
    if (token("[")) return restOfList(value, "]");
    return token("{") ? restOfList(member, "}") : skip(SCALAR);
  };
  if (value()) skip(SPACE);
  return at;
}
