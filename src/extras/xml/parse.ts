import { HttpError } from "../../index.js";
import { addField, type Fields } from "../../util/fields.js";
import { placeOf } from "../../util/place.js";

const NAME = "[:A-Z_a-z\\xc0-\\uffff][-.:\\w\\xb7-\\uffff]*";
const SPACE = "[ \\t\\n]";
const OPENING = new RegExp(NAME, "y");
const ATTRIBUTE = new RegExp(`${SPACE}+(${NAME})${SPACE}*=${SPACE}*(?:"([^"]*)"|'([^']*)')`, "y");
const TAG_END = new RegExp(`${SPACE}*/?>`, "y");
const NAMESPACE = /^xmlns(:|$)/;
const REFERENCE = /&(?:amp|lt|gt|quot|apos|#\d{1,12}|#x[\da-fA-F]{1,12});/y;
const PREDEFINED: Readonly<Record<string, string>> = {
  amp: "&",
  lt: "<",
  gt: ">",
  quot: '"',
  apos: "'",
};

interface Element {
  readonly name: string;
  fields: Fields<unknown> | undefined;
  text: string;
}

/** Reads well-formed XML with line feeds, in one pass, into the content of its root element. */
export function parseXml(text: string, maxDepth: number): unknown {
  return new Parser(text, maxDepth).parse();
}

class Parser {
  readonly #text: string;
  readonly #maxDepth: number;
  readonly #open: Element[] = [];
  #at = 0;
  #root: unknown;

  constructor(text: string, maxDepth: number) {
    this.#text = text;
    this.#maxDepth = maxDepth;
  }

  parse(): unknown {
    const text = this.#text;
    while (this.#at < text.length) {
      const second = text[this.#at + 1];
      if (text[this.#at] !== "<") this.#readText();
      else if (second === "/") this.#readEndTag();
      else if (second === "?") this.#readUntil(2, "?>");
      else if (second === "!") this.#readDeclaration();
      else this.#readStartTag();
    }
    if (this.#root === undefined) throw this.#fault();
    return this.#root;
  }

  #readText(): void {
    const start = this.#at;
    const next = this.#text.indexOf("<", start);
    this.#at = next === -1 ? this.#text.length : next;
    const raw = this.#text.slice(start, this.#at);
    const parent = this.#open.at(-1);
    if (parent) parent.text += this.#resolve(raw, start);
    else if (raw.trim() !== "") throw this.#fault(start + raw.search(/\S/));
  }

  #readDeclaration(): void {
    const [text, at, parent] = [this.#text, this.#at, this.#open.at(-1)];
    if (text.startsWith("<!--", at)) this.#readUntil(4, "-->");
    else if (parent && text.startsWith("<![CDATA[", at)) parent.text += this.#readUntil(9, "]]>");
    else if (/^<!doctype/i.test(text.slice(at, at + 9)))
      throw new HttpError(400, "error.xmlDoctype");
    else throw this.#fault();
  }

  #readUntil(openingLength: number, closing: string): string {
    const start = this.#at + openingLength;
    const end = this.#text.indexOf(closing, start);
    if (end === -1) throw this.#fault();
    this.#at = end + closing.length;
    return this.#text.slice(start, end);
  }

  #readStartTag(): void {
    const start = this.#at++;
    if (this.#root !== undefined || !this.#skip(OPENING)) throw this.#fault(start);
    if (this.#open.length >= this.#maxDepth) {
      throw new HttpError(413, "error.tooDeep", { values: { limit: this.#maxDepth } });
    }
    const name = this.#text.slice(start + 1, this.#at);
    // The record here has no prototype, but one that a program copies it into may have.
    if (name === "__proto__") throw new SyntaxError("An element is named __proto__.");
    const element: Element = { name, fields: undefined, text: "" };
    while (!this.#skip(TAG_END)) this.#readAttribute(element);
    if (this.#text[this.#at - 2] === "/") this.#close(element);
    else this.#open.push(element);
  }

  #readAttribute(element: Element): void {
    ATTRIBUTE.lastIndex = this.#at;
    const found = ATTRIBUTE.exec(this.#text);
    const key = `@${found?.[1]}`;
    if (found === null || element.fields?.[key] !== undefined) throw this.#fault();
    this.#at = ATTRIBUTE.lastIndex;
    const raw = (found[2] ?? found[3]) as string;
    const value = this.#resolve(raw, this.#at - 1 - raw.length);
    if (NAMESPACE.test(found[1] as string)) return;
    element.fields ??= Object.create(null) as Fields<unknown>;
    element.fields[key] = value;
  }

  #readEndTag(): void {
    const start = this.#at;
    const element = this.#open.pop();
    if (!element || !this.#text.startsWith(element.name, start + 2)) throw this.#fault();
    this.#at += 2 + element.name.length;
    if (!this.#skip(TAG_END) || this.#text[this.#at - 2] === "/") throw this.#fault(start);
    this.#close(element);
  }

  #close({ name, fields, text }: Element): void {
    if (fields !== undefined && text.trim() !== "") fields["#text"] = text;
    const parent = this.#open.at(-1);
    if (parent === undefined) {
      this.#root = fields ?? (text || Object.create(null));
      return;
    }
    parent.fields ??= Object.create(null) as Fields<unknown>;
    addField(parent.fields, name, fields ?? text);
  }

  /** Replaces XML's five own entities and numeric references. `start` is where the text stands. */
  #resolve(raw: string, start: number): string {
    let resolved = "";
    let from = 0;
    for (let at = raw.indexOf("&"); at !== -1; at = raw.indexOf("&", from)) {
      REFERENCE.lastIndex = at;
      const end = REFERENCE.test(raw) ? REFERENCE.lastIndex : undefined;
      const character = end && characterOf(raw.slice(at + 1, end - 1));
      if (!character) throw this.#fault(start + at);
      resolved += raw.slice(from, at) + character;
      from = end;
    }
    return from === 0 ? raw : resolved + raw.slice(from);
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    if (!pattern.test(this.#text)) return false;
    this.#at = pattern.lastIndex;
    return true;
  }

  #fault(at: number = this.#at): HttpError {
    return new HttpError(400, "error.badXml", { values: placeOf(this.#text, at) });
  }
}

function characterOf(reference: string): string | undefined {
  if (reference[0] !== "#") return PREDEFINED[reference];
  const code = Number(`0${reference.slice(1)}`);
  const isCharacter = code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return isCharacter ? String.fromCodePoint(code) : undefined;
}
