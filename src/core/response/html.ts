import { stringify } from "../../util/json.js";
import { unicodeEscape } from "../../util/printable.js";

/** Markup that is safe to send as it is. Made by `html`, `raw` and `jsonForScript`. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }

  /** Lets a view that holds markup be sent as JSON too. */
  toJSON(): string {
    return this.#markup;
  }
}

const SPECIAL = /[&<>"']/;
const EVERY_SPECIAL = /[&<>"']/g;
/** By character code. */
const ENTITIES: (string | undefined)[] = /* @__PURE__ */ Object.assign(Array(63).fill(undefined), {
  34: "&quot;",
  38: "&amp;",
  39: "&#39;",
  60: "&lt;",
  62: "&gt;",
});
/** Up to this length, a loop is quicker than `replace` with a function. */
const SHORT = 100;

/**
 * A template whose values are escaped. Nested `html` and arrays compose; `null`, `undefined` and
 * `false` give nothing. Escaping protects text and quoted attributes, but not scripts, styles,
 * URLs or unquoted attributes.
 *
 * @example
 * app.get("/hello/:name", (c) => html`<h1>Hello, ${c.params.name}</h1>`);
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  let markup = strings[0] as string;
  for (let at = 0; at < values.length; at++) markup += toMarkup(values[at]) + strings[at + 1];
  return new Html(markup);
}

/** Marks trusted text as markup, so that `html` does not escape it. */
export function raw(markup: string): Html {
  return new Html(markup);
}

/** A value as JSON that cannot end or confuse the `<script>` element that holds it. */
export function jsonForScript(value: unknown): Html {
  return new Html((stringify(value) ?? "null").replace(/[<>&\u2028\u2029]/g, unicodeEscape));
}

function toMarkup(value: unknown): string {
  if (typeof value === "string") return escapeText(value);
  if (typeof value === "number") return `${value}`;
  if (value === null || value === undefined || value === false) return "";
  if (typeof value !== "object") return escapeText(String(value));
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(toMarkup).join("");
  if (value instanceof Promise) {
    throw new TypeError("An html template was given a promise. Await it first.");
  }
  return escapeText(String(value));
}

function escapeText(text: string): string {
  if (!SPECIAL.test(text)) return text;
  if (text.length > SHORT)
    return text.replace(EVERY_SPECIAL, (each) => `${ENTITIES[each.charCodeAt(0)]}`);
  let escaped = "";
  let from = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const entity = code < ENTITIES.length ? ENTITIES[code] : undefined;
    if (entity === undefined) continue;
    escaped += text.slice(from, at) + entity;
    from = at + 1;
  }
  return escaped + text.slice(from);
}
