import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./folders.ts";

/** Loads the first sample under a heading of the manual, so that a test runs the very text. */
export async function sample(page, heading) {
  const text = readFileSync(join(ROOT, "docs", page), "utf8");
  const section = text.split(`# ${heading}\n`)[1];
  // Inside the package, so that "wholly" resolves by its own name.
  const folder = mkdtempSync(join(ROOT, "typecheck-"));
  try {
    writeFileSync(join(folder, "sample.ts"), /^```ts\n(.*?)^```/ms.exec(section)[1]);
    return await import(join(folder, "sample.ts"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
