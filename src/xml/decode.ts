import { XMLParser, XMLValidator } from "fast-xml-parser";
import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { decodeText } from "../request/charset.js";
import type { Decoder, EncodedBody } from "../request/decoder.js";
import { addField, type Fields } from "../request/fields.js";
import { placeOf } from "../request/place.js";

/** The parser's ordered output: one key for the name or for text, and one for attributes. */
type XmlNode = Record<string, unknown> & { ":@"?: Record<string, string> };

const PREDEFINED = new Map([
  ["&amp;", "&"],
  ["&lt;", "<"],
  ["&gt;", ">"],
  ["&quot;", '"'],
  ["&apos;", "'"],
]);

/** Comments, CDATA and instructions match whole, so that what they hold is passed over. */
const MARKUP = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<!|<\/?|\/>|&[#\w]*;?/gs;

/**
 * Decodes XML into the content of its root element: a child is a key, a repeated child an array,
 * an attribute `@name`, and every value a string. A DOCTYPE is refused, so no entity is expanded.
 */
export function xmlDecoder(): Decoder {
  return {
    types: ["application/xml", "text/xml", "application/*+xml"],
    repeats: true,
    decode: (body) => parseXml(textOf(body), body.limits.depth),
  };
}

/** The byte-order mark, then the header's charset, then the declaration (RFC 7303, 3.2). */
function textOf({ bytes, parameters }: EncodedBody): string {
  const start = String.fromCharCode(...bytes.subarray(0, 200));
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1];
  // A declaration that is legible as ASCII is not UTF-16, whatever it says; .NET often says so.
  const inside = declared?.toLowerCase().startsWith("utf-16") ? undefined : declared;
  const text = decodeText(bytes, parameters.charset ?? inside).replace(/\r\n?/g, "\n");
  // The declaration has done its job, and templates often leave a blank line before it.
  return text.replace(/^\s*<\?xml\s[^>]*>/, (declaration) => declaration.replace(/[^\n]/g, " "));
}

function parseXml(text: string, depth: number): unknown {
  screen(text, depth);
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    throw libraryError(400, "error.badXml", {
      line: verdict.err.line,
      column: verdict.err.col ?? 1,
    });
  }
  const nodes: XmlNode[] = new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: "@",
    cdataPropName: "#cdata",
    ignorePiTags: true,
    parseTagValue: false,
    processEntities: false,
    trimValues: false,
    maxNestedTags: depth + 1,
    // Records here have no prototype, so "toString" is as good a name as any.
    onDangerousProperty: (name) => name,
  }).parse(text);
  const roots = nodes.filter((node) => !("#text" in node));
  if (roots.length !== 1) throw badXmlAt(text, text.lastIndexOf("<"));
  return contentOf(roots[0] as XmlNode, depth, depth) || Object.create(null);
}

/** Refuses, before anything is built, what the parser would let through or only find late. */
function screen(text: string, limit: number): void {
  let depth = 0;
  for (const { 0: mark, index } of text.matchAll(MARKUP)) {
    if (mark === "<!" && /^<!doctype/i.test(text.slice(index, index + 9))) {
      throw libraryError(400, "error.xmlDoctype");
    }
    if (mark === "<!" || (mark[0] === "&" && !resolve(mark))) throw badXmlAt(text, index);
    if (mark === "<") depth++;
    if (mark === "</" || mark === "/>") depth--;
    if (depth > limit) throw tooDeep(limit);
  }
}

function contentOf(element: XmlNode, levelsLeft: number, limit: number): unknown {
  if (levelsLeft === 0) throw tooDeep(limit);
  const fields: Fields<unknown> = Object.create(null);
  let text = "";
  for (const [name, value] of Object.entries(element[":@"] ?? {})) {
    if (!/^@xmlns(:|$)/.test(name)) fields[name] = resolveAll(value);
  }
  for (const child of childrenOf(element)) {
    const name = nameOf(child);
    if (name === "#text") text += resolveAll(child[name] as string);
    else if (name === "#cdata") text += childrenOf(child)[0]?.["#text"] ?? "";
    else addField(fields, name, contentOf(child, levelsLeft - 1, limit));
  }
  if (Object.keys(fields).length === 0) return text;
  if (text.trim() !== "") fields["#text"] = text;
  return fields;
}

function nameOf(node: XmlNode): string {
  return Object.keys(node).find((key) => key !== ":@") as string;
}

function childrenOf(node: XmlNode): XmlNode[] {
  return node[nameOf(node)] as XmlNode[];
}

function resolveAll(text: string): string {
  return text.replace(/&[#\w]+;/g, (reference) => resolve(reference) ?? reference);
}

/** The character behind one of XML's five own entities or a numeric reference. */
function resolve(reference: string): string | undefined {
  const [, digits] = /^&#(\d+|x[\da-fA-F]+);$/.exec(reference) ?? [];
  if (digits === undefined) return PREDEFINED.get(reference);
  const code = Number(`0${digits}`);
  const isCharacter = code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return isCharacter ? String.fromCodePoint(code) : undefined;
}

function badXmlAt(text: string, offset: number): HttpError {
  return libraryError(400, "error.badXml", placeOf(text, offset));
}

function tooDeep(limit: number): HttpError {
  return libraryError(413, "error.tooDeep", { limit });
}
