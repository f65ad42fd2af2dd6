import { Parser } from "htmlparser2";

/** What a page points to, and what can be pointed to in it. */
export interface Scan {
  readonly links: string[];
  readonly anchors: string[];
  readonly base: string | undefined;
}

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

export function scanHtml(markup: string): Scan {
  const links: string[] = [];
  const anchors: string[] = [];
  let base: string | undefined;
  const onopentag = (tag: string, attributes: Record<string, string | undefined>): void => {
    if (attributes.id) anchors.push(detach(attributes.id));
    if (tag === "a" && attributes.name) anchors.push(detach(attributes.name));
    if (tag === "base") base ??= attributes.href;
    for (const name of LINK_ATTRIBUTES.get(tag) ?? []) {
      const value = attributes[name];
      if (!value) continue;
      if (!name.endsWith("srcset")) links.push(detach(value));
      else
        for (const [, url] of value.matchAll(SRCSET_CANDIDATE)) links.push(detach(url as string));
    }
  };
  new Parser({ onopentag }).end(markup);
  return { links, anchors, base };
}

/** V8 keeps a whole page alive for as long as a slice of it lives, so what is kept is copied. */
function detach(text: string): string {
  return ` ${text}`.slice(1);
}
