import { slug } from "github-slugger";
import MarkdownIt from "markdown-it";
import anchor from "markdown-it-anchor";
import { highlight } from "./highlight.ts";

// Headings get GitHub's ids, which are the ones that editors complete.
const markdown = new MarkdownIt({ html: true }).use(anchor, {
  slugify: (text: string) => slug(text),
  tabIndex: false,
});
const { escapeHtml, unescapeAll } = markdown.utils;

// A wide table scrolls, which a keyboard can do only if it takes the focus.
markdown.renderer.rules.table_open = () => '<table tabindex="0">\n';

/** Keeps the letters of every script, and tells C from C# and C++. */
export function slugify(text: string): string {
  const spelt = text.normalize().toLowerCase().replaceAll("#", " sharp ").replaceAll("+", " plus ");
  return spelt.match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu)?.join("-") ?? "";
}

/** A text as HTML, but for its links and its code. A number between two NULs stands for each block. */
export interface Body {
  markup: string;
  blocks: { code: string; language: string }[];
  /** The relative URLs of its links and images. */
  links: string[];
}

export function parseBody(text: string): Body {
  const tokens = markdown.parse(text, {});
  const blocks: Body["blocks"] = [];
  for (const token of tokens.filter(({ type }) => type === "fence")) {
    const language = /[\w#+-]*/.exec(token.info.trim().toLowerCase())?.[0] ?? "";
    blocks.push({ code: token.content.replace(/\n$/, ""), language });
    // The parser has replaced every NUL of the text itself.
    Object.assign(token, { type: "html_block", content: `\0${blocks.length - 1}\0` });
  }
  const markup = markdown.renderer.render(tokens, markdown.options, {});
  return { markup, blocks, links: linksInHtml(markup) };
}

/** The lines that have this link. The parser knows only the lines of each block. */
export function linesOf(text: string, link: string): number[] {
  const references = {};
  const lines = text.split("\n");
  const hasLink = (markup: string): boolean => linksInHtml(markup).includes(link);
  let range = [0, 0];
  return markdown.parse(text, references).flatMap((token) => {
    range = token.map ?? range;
    if (!hasLink(markdown.renderer.render([token], markdown.options, {}))) return [];
    const first = (range[0] ?? 0) + 1;
    const found = lines
      .slice(...range)
      .flatMap((line, index) =>
        hasLink(markdown.renderInline(line, references)) ? first + index : [],
      );
    return found.length > 0 ? found : first;
  });
}

function linksInHtml(markup: string): string[] {
  const links: string[] = [];
  replaceLinks(markup, (link) => {
    links.push(link);
    return link;
  });
  return links;
}

/** Gives HTML, in which `resolve` has replaced each relative URL. */
export async function render(
  { markup, blocks }: Body,
  resolve: (link: string) => string,
): Promise<string> {
  const code: string[] = [];
  for (const block of blocks) code.push(await highlight(block.code, block.language));
  const pieces = replaceLinks(markup, resolve).split("\0");
  return pieces.map((piece, at) => (at % 2 === 0 ? piece : code[Number(piece)])).join("");
}

const COMMENT_OR_TAG =
  /<!--.*?-->|<(?:a|img|audio|video|source|track|iframe|embed|object)\s(?:=\s*"[^"]*"|=\s*'[^']*'|[^>])*/gis;
const ATTRIBUTE = /([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))/g;
/** A URL in a srcset, which may have commas inside, and its size. */
const CANDIDATE = /([^\s,](?:\S*[^\s,])?)([^,]*)/g;

/** Works on the HTML, so that a hand-written <img> counts too. Comments are not published. */
function replaceLinks(markup: string, replace: (link: string) => string): string {
  const one = (url: string): string =>
    /^([a-z][a-z\d+.-]*:|[/#?]|$)/i.test(url) ? url : replace(url);
  return markup.replace(COMMENT_OR_TAG, (tag) => {
    if (tag.startsWith("<!--")) return "";
    return tag.replace(ATTRIBUTE, (whole, name, double, single, bare) => {
      if (!/^(href|src|srcset|poster|data)$/i.test(name)) return whole;
      const value = unescapeAll(double ?? single ?? bare);
      const replaced = /srcset/i.test(name)
        ? value.replace(CANDIDATE, (_, url, size) => one(url) + size)
        : one(value);
      return replaced === value ? whole : `${name}="${escapeHtml(replaced)}"`;
    });
  });
}
