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

/** The relative URLs of a text's links and images. */
export function linksIn(text: string): string[] {
  return linksInHtml(markdown.render(text));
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
export async function render(text: string, resolve: (link: string) => string): Promise<string> {
  const tokens = markdown.parse(text, {});
  for (const token of tokens.filter(({ type }) => type === "fence")) {
    const language = /[\w#+-]*/.exec(token.info.trim().toLowerCase())?.[0] ?? "";
    token.content = await highlight(token.content.replace(/\n$/, ""), language);
    token.type = "html_block";
  }
  return replaceLinks(markdown.renderer.render(tokens, markdown.options, {}), resolve);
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
