import type { Encoder } from "../../index.js";
import { toJson } from "../../util/json.js";

/** The names of the elements that a view does not name itself. */
export interface XmlEncoderOptions {
  /** The outermost element. Default `response`. */
  readonly root?: string;
  /** The members of a list that has no key. Default `item`. */
  readonly item?: string;
}

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** A browser runs the scripts of these in any XML document. A prefix cannot name one: ":" is escaped. */
const LIVE_NAMESPACE = /w3\.org\/(1999\/xhtml|2000\/svg|1998\/Math\/MathML|1999\/XSL)|\.xul\s*$/i;

/** What XML 1.0 cannot hold, even as a reference. */
const FORBIDDEN = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const NOT_IN_NAME =
  /^[^A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff]|[^\w.\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff-]/gu;

/**
 * Encodes views as `application/xml`, the reverse of `xmlDecoder`: a key is an element, an array
 * repeats it, `@name` is an attribute and `#text` is text. Problems follow RFC 9457, appendix B.
 */
export function xmlEncoder({ root = "response", item = "item" }: XmlEncoderOptions = {}): Encoder {
  return {
    type: "application/xml",
    encode(view, c) {
      // Going through JSON gives dates, toJSON and left-out values the same meaning in both formats.
      const data = JSON.parse(toJson(view));
      const isProblem = c.res.headers.get("content-type") === "application/problem+xml";
      const xml = isProblem
        ? element("problem", { "@xmlns": "urn:ietf:rfc:7807", ...data }, { item: "i", wraps: true })
        : element(root, data, { item, wraps: false });
      return `<?xml version="1.0" encoding="UTF-8"?>\n${xml}`;
    },
  };
}

interface Lists {
  readonly item: string;
  /** Whether a key's array is one element that holds items, and not the element repeated. */
  readonly wraps: boolean;
}

function element(key: string, value: unknown, lists: Lists): string {
  const name = toName(key);
  if (typeof value !== "object" || value === null) return `<${name}>${toText(value)}</${name}>`;
  let attributes = "";
  let content = "";
  const entries = Array.isArray(value)
    ? value.map((each) => [lists.item, each])
    : Object.entries(value);
  for (const [inner, each] of entries) {
    const isPlain = typeof each !== "object";
    const repeats = Array.isArray(each) && !lists.wraps && !Array.isArray(value);
    if (inner === "#text" && isPlain) content += toText(each);
    else if (inner.startsWith("@") && isPlain) attributes += attribute(inner.slice(1), each);
    else content += (repeats ? each : [each]).map((one) => element(inner, one, lists)).join("");
  }
  return `<${name}${attributes}>${content}</${name}>`;
}

function attribute(key: string, value: unknown): string {
  const name = key === "xmlns" && LIVE_NAMESPACE.test(String(value)) ? "_x0078_mlns" : toName(key);
  return ` ${name}="${toText(value).replace(/[\t\n]/g, toReference)}"`;
}

/** A key may be a user's text, so what a name cannot hold is written as `_x0020_`. */
function toName(key: string): string {
  return key.replace(NOT_IN_NAME, toEscape) || "_";
}

function toText(value: unknown): string {
  return String(value ?? "")
    .replace(/[&<>"\r]/g, (character) => ENTITIES[character] ?? toReference(character))
    .replace(FORBIDDEN, toEscape);
}

function toReference(character: string): string {
  return `&#${character.charCodeAt(0)};`;
}

function toEscape(character: string): string {
  return `_x${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}_`;
}
