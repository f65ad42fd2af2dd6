import { Tokenizer, type TokenizerCallbacks } from "htmlparser2";
import { scanCss } from "./scan-css.js";

/** What a page points to, what can be pointed to in it, and what it tells search engines. */
export interface Scan {
  readonly links: string[];
  /** What its styles and its `<meta>` elements refer to. */
  readonly mentions: string[];
  readonly anchors: string[];
  readonly alternates: [hreflang: string, href: string][];
  /** Where its forms are sent. An empty action is the page itself. */
  readonly forms: [method: "GET" | "POST", action: string][];
  /** Whether it has a form that Netlify is asked to receive. */
  hasNetlifyForm?: boolean;
  base?: string | undefined;
  canonical?: string | undefined;
  /** Whether it asks not to be indexed, or leads elsewhere at once. */
  isUnlisted?: boolean | undefined;
}

type Attributes = Readonly<Record<string, string | undefined>>;

const LINK_ATTRIBUTES = new Map([
  ["a", ["href"]],
  ["area", ["href"]],
  ["link", ["href", "imagesrcset"]],
  ["img", ["src", "srcset"]],
  ["source", ["src", "srcset"]],
  ["script", ["src"]],
  ["iframe", ["src"]],
  ["embed", ["src"]],
  ["audio", ["src"]],
  ["track", ["src"]],
  ["input", ["src"]],
  ["video", ["src", "poster"]],
  ["object", ["data"]],
  ["use", ["href", "xlink:href"]],
  ["image", ["href", "xlink:href"]],
]);

/** A candidate's URL runs to the next space, and its descriptor to the next comma. */
const SRCSET_CANDIDATE = /([^\s,](?:\S*[^\s,])?)(?:,+|\s[^,]*|$)/g;

const SHARED_MEDIA = /^(og|twitter):(image|video|audio)(:(secure_)?url|:src)?$/;

/** Highlighted code has thousands of these, and they point nowhere. */
const COLOURED = String.raw`span (?:class|style)="(?:(?!url|image)[^"<>&\\]){0,500}">`;

/**
 * Comments, elements whose content is no markup, and tags with attributes. All else is passed over
 * here, because the tokenizer takes a step for each character. No branch can fail once it has begun.
 */
const TO_TAG_END = String.raw`[^>=]*(?:=\s*(?:"[^"]*"?|'[^']*'?|[^\s>]*)[^>=]*)*>?`;
const TELLING = new RegExp(
  String.raw`<(?:!--(?:-?>|.*?(?:--!?>|$))|/?noscript>|form>|(script|style|title|textarea|iframe|xmp|noembed|noframes)(?=[\s>])${TO_TAG_END}(?:(?<=["'\s]/>)|.*?(?:</\1(?=[\s/>])[^>]*>?|$))|(?!${COLOURED})[a-z][^\s/<>]*[\s/]${TO_TAG_END})`,
  "gis",
);

export function scanHtml(markup: string): Scan {
  const scan: Scan = { links: [], mentions: [], anchors: [], alternates: [], forms: [] };
  const telling = markup.match(TELLING)?.join("") ?? "";
  const tokenizer = new Tokenizer({ recognizeSelfClosing: true }, new TagReader(telling, scan));
  tokenizer.write(telling);
  tokenizer.end();
  return scan;
}

function readTag(tag: string, attributes: Attributes, scan: Scan): void {
  const { id, name, href, style, hreflang } = attributes;
  if (id) scan.anchors.push(detach(id));
  if (tag === "a" && name) scan.anchors.push(detach(name));
  if (tag === "base") scan.base ??= href;
  if (tag === "meta") readMeta(attributes, scan);
  if (style) for (const url of scanCss(style)) scan.mentions.push(detach(url));
  const rel = attributes.rel?.toLowerCase().split(/\s+/);
  if (href && tag === "link" && rel?.includes("canonical")) scan.canonical ??= detach(href);
  if (href && hreflang && rel?.includes("alternate"))
    scan.alternates.push([detach(hreflang), detach(href)]);
  for (const each of LINK_ATTRIBUTES.get(tag) ?? []) {
    const value = attributes[each];
    if (!value) continue;
    if (!each.endsWith("srcset")) scan.links.push(detach(value));
    else
      for (const [, url] of value.matchAll(SRCSET_CANDIDATE))
        scan.links.push(detach(url as string));
  }
}

function readMeta(attributes: Attributes, scan: Scan): void {
  const { content = "" } = attributes;
  const name = (attributes.property ?? attributes.name ?? "").toLowerCase();
  if (/^(robots|googlebot)$/.test(name) && forbidsIndex(content)) scan.isUnlisted = true;
  if (SHARED_MEDIA.test(name) && content) scan.mentions.push(detach(content));
  if (attributes["http-equiv"]?.toLowerCase() !== "refresh") return;
  const url = /^[\d.\s]*[;,]\s*(?:url\s*=\s*)?['"]?([^'"]+)/i.exec(content)?.[1];
  if (url === undefined) return;
  scan.mentions.push(detach(url));
  if (!(Number.parseFloat(content) > 10)) scan.isUnlisted = true;
}

/** Takes the value of a robots `<meta>`, or of `X-Robots-Tag`. `none` may also be a rule's value. */
export function forbidsIndex(rules: string): boolean {
  return /\bnoindex\b|(^|,)\s*none\s*(,|$)/i.test(rules);
}

/** Puts the tokenizer's pieces together as tags. */
class TagReader implements TokenizerCallbacks {
  readonly #text: string;
  readonly #scan: Scan;
  #isInNoscript = false;
  #form: Attributes = {};
  #tag = "";
  #attributes: Record<string, string> = {};
  #name = "";
  #value = "";

  constructor(text: string, scan: Scan) {
    this.#text = text;
    this.#scan = scan;
  }

  onopentagname(start: number, end: number): void {
    this.#tag = this.#text.slice(start, end).toLowerCase();
    this.#attributes = {};
  }
  onattribname(start: number, end: number): void {
    this.#name = this.#text.slice(start, end).toLowerCase();
    this.#value = "";
  }
  onattribdata(start: number, end: number): void {
    this.#value += this.#text.slice(start, end);
  }
  onattribentity(codePoint: number): void {
    this.#value += String.fromCodePoint(codePoint);
  }
  onattribend(): void {
    this.#attributes[this.#name] ??= this.#value;
  }
  onopentagend(): void {
    const { isUnlisted } = this.#scan;
    this.#isInNoscript ||= this.#tag === "noscript";
    readTag(this.#tag, this.#attributes, this.#scan);
    this.#readForm();
    // Search engines run scripts.
    if (this.#isInNoscript) this.#scan.isUnlisted = isUnlisted;
  }
  #readForm(): void {
    const own = this.#attributes;
    const isButton =
      /^(button|input)$/.test(this.#tag) && ("formaction" in own || "formmethod" in own);
    if (this.#tag === "form") this.#form = own;
    else if (!isButton) return;
    const method = (own.formmethod ?? this.#form.method ?? "").toUpperCase();
    const action = detach(own.formaction ?? this.#form.action ?? "");
    if ("netlify" in this.#form || "data-netlify" in this.#form) this.#scan.hasNetlifyForm = true;
    if (method !== "DIALOG") this.#scan.forms.push([method === "POST" ? method : "GET", action]);
  }
  onselfclosingtag(): void {
    this.onopentagend();
  }
  ontext(start: number, end: number): void {
    if (this.#tag !== "style") return;
    for (const url of scanCss(this.#text.slice(start, end))) this.#scan.mentions.push(detach(url));
  }
  onclosetag(start: number, end: number): void {
    if (this.#text.slice(start, end).toLowerCase() === "noscript") this.#isInNoscript = false;
  }
  oncdata(): void {}
  oncomment(): void {}
  ondeclaration(): void {}
  onend(): void {}
  onprocessinginstruction(): void {}
  ontextentity(): void {}
}

/** V8 keeps a whole page alive for as long as a slice of it lives, so what is kept is copied. */
function detach(text: string): string {
  return ` ${text}`.slice(1);
}
