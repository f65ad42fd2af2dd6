import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { locales } from "../site.ts";
import { type Entry, readEntry, targetOf, timeOf } from "./entry.ts";
import { type Fault, report } from "./faults.ts";
import { linesOf } from "./markdown.ts";

export const folder = fileURLToPath(new URL("../../content", import.meta.url));

export interface Content {
  /** Everything that is published, by file. */
  entries: Map<string, Entry>;
  /** For each language, an entry of every post and page: its own, or else a fallback. Newest first. */
  byLocale: Map<string, Entry[]>;
  /** The other files that published entries link to, with their names on disk. */
  media: Map<string, string>;
}

const parsed = new Map<string, { stamp: string; entry: Entry }>();
let last: { stamp: string; content: Content; validUntil: number } | undefined;

/** The content as it is now. Only files that have changed are read again. */
export function content(): Content {
  if (last && Date.now() < last.validUntil) return last.content;
  const files = scan();
  const stamp = JSON.stringify([...files]);
  // An export asks for each page, so a large folder is not scanned every time.
  const pause = files.size > 100 ? 250 : 0;
  const content = last?.stamp === stamp ? last.content : collect(files);
  last = { stamp, content, validUntil: Date.now() + pause };
  return content;
}

export function entriesIn(locale: string, kind: Entry["kind"]): Entry[] {
  return (content().byLocale.get(locale) ?? []).filter((entry) => entry.kind === kind);
}

/** What readers of that language get for this entry. */
export function versionOf(entry: Entry, locale: string): Entry {
  return entriesIn(locale, entry.kind).find(({ id }) => id === entry.id) ?? entry;
}

/** By names in NFC, because macOS may store é in another form than an editor types it. */
type Files = Map<string, { name: string; stamp: string }>;

function scan(): Files {
  const files: Files = new Map();
  for (const path of readdirSync(folder, { recursive: true, encoding: "utf8" }).sort()) {
    const name = path.replaceAll(sep, "/");
    if (/(^|\/)\./.test(name)) continue;
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    if (stats?.isFile())
      files.set(name.normalize(), { name, stamp: `${stats.ctimeMs} ${stats.size}` });
  }
  return files;
}

function collect(files: Files): Content {
  const entries = new Map<string, Entry>();
  const faults: Fault[] = [];
  for (const [file, { name, stamp }] of files) {
    if (!/\.md$/i.test(file)) continue;
    const known = parsed.get(file);
    const entry =
      known?.stamp === stamp ? known.entry : readEntry(file, readFileSync(join(folder, name)));
    parsed.set(file, { stamp, entry });
    faults.push(...entry.faults);
    if (!entry.draft || process.env.SHOW_DRAFTS === "true") entries.set(file, entry);
  }

  const media = new Map<string, string>();
  for (const entry of entries.values()) {
    for (const link of new Set(entry.links)) {
      const { file } = targetOf(entry, link);
      if (entries.has(file)) continue;
      const name = files.get(file)?.name;
      if (name && !parsed.has(file)) media.set(file, name);
      else {
        const reason = `It links to ${posix.join("content", file)}, which is ${name ? "a draft" : "no file in content/"}.`;
        const lines = linesOf(entry.markdown, link);
        if (link === entry.cover) lines.push(entry.lines.cover ?? 1);
        for (const line of lines.length > 0 ? lines : [1])
          faults.push({ file: entry.file, line, reason });
      }
    }
  }
  const byLocale = new Map(
    locales.map((locale) => [locale, choose([...entries.values()], locale, faults)]),
  );
  report(faults);
  return { entries, byLocale, media };
}

function choose(entries: Entry[], locale: string, faults: Fault[]): Entry[] {
  const chosen = new Map<string, Entry>();
  const byPath = new Map<string, Entry>();
  for (const language of new Set([locale, ...locales])) {
    for (const entry of entries.filter((each) => each.locale === language)) {
      const twin = chosen.get(entry.id);
      if (twin && twin.locale !== language) continue;
      // Some disks take Walk and walk for one name.
      const path = `${entry.kind}/${entry.slug.toLowerCase()}`;
      const other = twin ?? byPath.get(path);
      if (other) {
        const reason = `content/${other.file} has the same ${twin ? "name" : "slug"}.`;
        faults.push({ file: entry.file, line: (!twin && entry.lines.slug) || 1, reason });
      }
      chosen.set(entry.id, entry);
      byPath.set(path, entry);
    }
  }
  const time = ({ date }: Entry): number => (date ? timeOf(date).getTime() : 0);
  return [...chosen.values()].sort((a, b) => time(b) - time(a));
}
