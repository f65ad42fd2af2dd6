import { withCookie } from "../../util/cookies.js";
import { boundedMemo } from "../../util/memo.js";

/** Header values by lower-case name. Only `set-cookie` holds an array. */
export type HeaderRecord = Record<string, string | string[]>;

/** Headers by name, or as pairs, such as a `Headers`. An `undefined` value is left out. */
export type HeaderList =
  | Readonly<Record<string, string | number | readonly string[] | undefined>>
  | Iterable<readonly [name: string, value: string]>;

export type HeaderEdit = "set" | "append" | "delete";

const NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_ASCII = /[^\t\x20-\x7e]/;
const NOT_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

/** Headers to which several authors add, and which none replaces. */
export const ADDS_UP: RegExp = /^(set-cookie|vary)$/i;

/** Headers that describe a body or its caching, and are wrong once that body is gone. */
const OF_THE_BODY =
  /^(content-(?!security-policy).*|(.*-)?cache-control|surrogate-.*|etag|last-modified|expires|age|accept-ranges|location|repr-digest|transfer-encoding)$/i;

/** They describe one connection, and mean nothing on the next (RFC 9110, 7.6.1). */
export const HOP_BY_HOP: readonly string[] = [
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

/** Response headers that can forget what the route did to them. */
export class HeaderStore {
  /** The core writes the headers of a body here directly; they need no checks. */
  record: HeaderRecord = {};
  /** Whether some value holds characters beyond ASCII, which travel as ISO 8859-1. */
  hasHighBytes = false;
  /** The headers without the route's changes. Made at its first change, so most requests skip it. */
  #withoutRoute: HeaderRecord | undefined;

  /** Takes a lower-case name. */
  get(name: string): string | undefined {
    const value = own(this.record, name);
    return Array.isArray(value) ? value.join(", ") : value;
  }

  edit(edit: HeaderEdit, name: string, value: string, byRoute: boolean): void {
    const key = keyOf(name);
    if (NOT_ASCII.test(value)) this.hasHighBytes = true;
    if (this.hasHighBytes && NOT_IN_VALUE.test(value)) {
      throw new TypeError(
        `The value of the header "${name}" holds a line break or another character that headers cannot carry. Encode it first.`,
      );
    }
    const apply = edit === "set" ? replace : edit === "append" ? add : remove;
    if (byRoute) this.#withoutRoute ??= { ...this.record };
    else if (this.#withoutRoute !== undefined) apply(this.#withoutRoute, key, value);
    apply(this.record, key, value);
  }

  /** Each replaces the header of its name, but cookies and `Vary` add up. */
  setAll(list: HeaderList, byRoute: boolean): void {
    const all = Symbol.iterator in list ? [...list] : Object.entries(list);
    const given = all.filter(([, values]) => values !== undefined && values !== null);
    for (const [name] of given) {
      if (!ADDS_UP.test(name)) this.edit("delete", name, "", byRoute);
    }
    for (const [name, values] of given) {
      for (const value of [values].flat()) this.edit("append", name, String(value), byRoute);
    }
  }

  /** Leaves what middleware set, except for what described the lost body. */
  rollBack(): void {
    const before = this.#withoutRoute ?? this.record;
    this.#withoutRoute = undefined;
    this.record = {};
    for (const name in before) {
      if (!isOfTheBody(name)) this.record[name] = before[name] as string | string[];
    }
  }
}

export function checkHeaderName(name: string): void {
  if (!NAME.test(name)) throw new TypeError(`${JSON.stringify(name)} is not a header name.`);
}

/** Adds names to `Vary`, each once. */
export function addVary(record: HeaderRecord, names: string): void {
  const earlier = record.vary as string | undefined;
  record.vary = earlier === undefined ? names : eachOnce(`${earlier},${names}`);
}

const eachOnce = /* @__PURE__ */ boundedMemo((names) => {
  const all = names.match(/[^\s,]+/g) ?? [];
  const lower = all.map((name) => name.toLowerCase());
  const unique = all.filter((_, at) => lower.indexOf(lower[at] as string) === at);
  return unique.includes("*") ? "*" : unique.join(", ");
});

/** An app sets the same few headers on every response, so each name is checked once. */
const keyOf = /* @__PURE__ */ boundedMemo((name) => {
  checkHeaderName(name);
  return name.toLowerCase();
});

export const isOfTheBody: (name: string) => boolean = /* @__PURE__ */ boundedMemo((name) =>
  OF_THE_BODY.test(name),
);

function own(record: HeaderRecord, name: string): string | string[] | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

function replace(record: HeaderRecord, name: string, value: string): void {
  if (name === "vary") addVary(record, value);
  else record[name] = name === "set-cookie" ? [value] : value;
}

function add(record: HeaderRecord, name: string, value: string): void {
  const earlier = own(record, name);
  if (Array.isArray(earlier)) record[name] = withCookie(earlier, value);
  else
    replace(
      record,
      name,
      earlier === undefined || name === "vary" ? value : `${earlier}, ${value}`,
    );
}

function remove(record: HeaderRecord, name: string): void {
  delete record[name];
}
