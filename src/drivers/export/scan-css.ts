import parse from "postcss-value-parser";

/** The URLs in a stylesheet or a `style` attribute: those of `url()`, `@import` and `image-set()`. */
export function scanCss(css: string): string[] {
  if (!/url\(|@import|image-set\(/i.test(css)) return [];
  const urls: string[] = [];
  const visit = (nodes: readonly parse.Node[], takesStrings: boolean): void => {
    let isImport = false;
    for (const node of nodes) {
      if (node.type === "space" || node.type === "comment") continue;
      if (node.type === "string" && (takesStrings || isImport)) urls.push(node.value);
      isImport = node.type === "word" && /@import$/i.test(node.value);
      if (node.type !== "function") continue;
      if (/(^|[^\w-])url$/i.test(node.value)) urls.push(node.nodes[0]?.value ?? "");
      else visit(node.nodes, /image-set$/i.test(node.value));
    }
  };
  visit(parse(css.replace(/url\(/gi, "url(")).nodes, false);
  // A bare fragment names an element of whichever page uses the style.
  return urls.filter((url) => !/^\s*(#|data:|$)/i.test(url)).map(unescaped);
}

function unescaped(url: string): string {
  return url.replace(/\\(?:([\da-f]{1,6})\s?|(.))/gis, (_, hex, character) =>
    hex ? String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff)) : character,
  );
}
