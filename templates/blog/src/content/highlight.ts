import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import type { BundledLanguage, Highlighter } from "shiki";
import shiki from "shiki/package.json" with { type: "json" };

const CACHE = new URL("../../.cache/highlight/", import.meta.url);
const OPTIONS = {
  themes: { light: "github-light-high-contrast", dark: "github-dark-default" },
  defaultColor: "light-dark()",
};

let loading: Promise<Highlighter> | undefined;

/** Highlighting is most of an export's time, so each block is kept on disk. */
export async function highlight(code: string, language: string): Promise<string> {
  const key = JSON.stringify([shiki.version, OPTIONS, language, code]);
  const file = new URL(`${createHash("sha256").update(key).digest("hex")}.html`, CACHE);
  try {
    return readFileSync(file, "utf8");
  } catch {
    const markup = await highlightAnew(code, language);
    keep(file, markup);
    return markup;
  }
}

async function highlightAnew(code: string, language: string): Promise<string> {
  const themes = Object.values(OPTIONS.themes);
  loading ??= import("shiki").then(({ createHighlighter }) =>
    createHighlighter({ themes, langs: [] }),
  );
  const highlighter = await loading;
  const lang = Object.hasOwn(highlighter.getBundledLanguages(), language) ? language : "text";
  if (lang !== "text" && !highlighter.getLoadedLanguages().includes(lang))
    await highlighter.loadLanguage(lang as BundledLanguage);
  // Without a time limit, a busy machine gives the same colours.
  return highlighter.codeToHtml(code, { ...OPTIONS, lang, tokenizeTimeLimit: 0 });
}

function keep(file: URL, markup: string): void {
  try {
    const partial = new URL(randomUUID(), CACHE);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(partial, markup);
    renameSync(partial, file);
  } catch {
    // A read-only disk only costs time.
  }
}
