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
  const links: string[] = [];
  replaceLinks(markdown.render(text), (link) => {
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

/** Works on the HTML, so that a hand-written <img> counts too. Comments are not published. */
function replaceLinks(markup: string, replace: (link: string) => string): string {
  return markup.replace(/<!--.*?-->|<(?:a|img|audio|video|source)\s[^>]*>/gis, (tag) =>
    tag.startsWith("<!--")
      ? ""
      : tag.replace(/(\s(?:href|src|poster)=)(["'])(.*?)\2/gi, (whole, name, _, url) =>
          /^([a-z][a-z\d+.-]*:|[/#?]|$)/i.test(url)
            ? whole
            : `${name}"${escapeHtml(replace(unescapeAll(url)))}"`,
        ),
  );
}
