import type { Token } from "path-to-regexp";
import { tryDecode } from "../url.js";
import type { Params, ParamValues } from "./params.js";
import { keysOf } from "./parse.js";

/** A path, and the values that matching it should give back. */
export interface Filled {
  path: string;
  readonly params: Params;
}

/** Puts values into a parsed pattern. Throws for values that no URL can carry. */
export function fillPattern(tokens: readonly Token[], values: ParamValues): Filled {
  const filled: Filled = { path: "", params: {} };
  fill(tokens, values, filled);
  filled.path ||= "/";
  if (/\/\.\.?(\/|$)/.test(filled.path)) {
    throw new TypeError('a segment is "." or "..", which clients resolve away');
  }
  return filled;
}

function fill(tokens: readonly Token[], values: ParamValues, filled: Filled): void {
  for (const token of tokens) {
    if (token.type === "text") {
      filled.path += token.value.split("/").map(encodeLiteral).join("/");
    } else if (token.type === "group") {
      const keys = keysOf(token.tokens);
      const wanted = keys.length === 0 || keys.some((key) => lookUp(values, key.name) != null);
      if (wanted) fill(token.tokens, values, filled);
    } else {
      const isWildcard = token.type === "wildcard";
      const segments = toSegments(token.name, lookUp(values, token.name), isWildcard);
      filled.params[token.name] = isWildcard ? segments : (segments[0] as string);
      filled.path += segments.map(encodeURIComponent).join("/");
    }
  }
}

function lookUp(values: ParamValues, name: string): ParamValues[string] {
  const value = values[name];
  return typeof value === "function" ? undefined : value;
}

function toSegments(name: string, value: ParamValues[string], isWildcard: boolean): string[] {
  if (value == null) throw new TypeError(`the parameter "${name}" is missing`);
  if (value instanceof Date) return [value.toISOString()];
  if (typeof value === "object" && !(isWildcard && Array.isArray(value))) {
    throw new TypeError(`the parameter "${name}" must be a string or a number`);
  }
  const parts = isWildcard && typeof value === "string" ? value.split("/") : [value].flat();
  const segments = parts.map(String);
  if (!segments.length || segments.includes("")) {
    throw new TypeError(`the parameter "${name}" has an empty segment`);
  }
  return segments;
}

/** Keeps the characters that RFC 3986 allows in a segment, so `/@:user` stays readable. */
function encodeLiteral(text: string): string {
  return (tryDecode(text) ?? text).replace(/[^\w.~!$&'()*+,;=:@-]+/g, encodeURIComponent);
}
