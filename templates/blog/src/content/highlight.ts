import { createHash, randomUUID } from "node:crypto";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import shiki from "shiki/package.json" with { type: "json" };

const CACHE = new URL("../../.cache/highlight/", import.meta.url);
const OPTIONS = {
  themes: { light: "github-light-high-contrast", dark: "github-dark-default" },
  defaultColor: "light-dark()",
};

/** Highlighting is most of an export's time, so each block is kept on disk. */
export async function highlight(code: string, language: string): Promise<string> {
  const key = JSON.stringify([shiki.version, OPTIONS, language, code]);
  const file = new URL(`${createHash("sha256").update(key).digest("hex")}.html`, CACHE);
  const cached = await readFile(file, "utf8").catch(() => undefined);
  if (cached) return cached;

  const { bundledLanguages, codeToHtml } = await import("shiki");
  const lang = Object.hasOwn(bundledLanguages, language) ? language : "text";
  // Without a time limit, a busy machine gives the same colours.
  const markup = await codeToHtml(code, { ...OPTIONS, lang, tokenizeTimeLimit: 0 });
  try {
    const partial = new URL(randomUUID(), CACHE);
    await mkdir(CACHE, { recursive: true });
    await writeFile(partial, markup);
    await rename(partial, file);
  } catch {
    // A read-only disk only costs time.
  }
  return markup;
}
