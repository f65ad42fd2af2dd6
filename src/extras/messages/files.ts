import { channel } from "node:diagnostics_channel";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { HttpError } from "../../index.js";
import { decodeText, loadCharset } from "../../util/charset.js";
import { canonicalTag } from "../../util/language-tags.js";
import { importPeer } from "../../util/peer.js";

export type Format = "json" | "arb" | "po" | "yaml";

/** A file that may be a catalogue. */
export interface Found {
  /** Below the folder, with forward slashes. */
  readonly name: string;
  readonly path: string;
  readonly format: Format;
  /** The locale that its name or its folder's gives. */
  readonly locale: string | undefined;
  /** What stands before the locale in a name such as `app_de`, which `sign_in` could be taken for. */
  readonly prefix: string | undefined;
  /** Its own name, if the locale is its folder's. */
  readonly namespace: string | undefined;
}

type Warn = (name: string, reason: string) => void;

const FORMATS: Readonly<Record<string, Format>> = {
  json: "json",
  arb: "arb",
  po: "po",
  pot: "po",
  yml: "yaml",
  yaml: "yaml",
};
const TAG =
  /^(?:zh[-_](?=[a-z]{3}\b))?([a-z]{2,3})([-_][a-z]{4})?([-_](?:[a-z]{2}|\d{3}))?(?:[-_@](valencia|tarask)|(@[a-z]+))?$/i;
/** Such as `en@quot`, which no tag tells from `en`. */
const UNKNOWN_VARIANT = /^[\w.-]+@(?!latin|cyrillic|euro|valencia|tarask)[a-z]+(\.\w+)?$/i;
/** What is surely meant for a locale, unlike `my-config`. */
const LIKE_A_TAG = /^[a-z]{2,3}[-_](?:[A-Z]{2}|x-)[\w-]*$/;
const SCRIPTS: Readonly<Record<string, string>> = { "@latin": "-Latn", "@cyrillic": "-Cyrl" };

/** `wholly dev` watches what is published here. That precedes the reading, which may fail. */
function announce(path: string): void {
  channel("wholly:read").publish(resolve(path));
}

/** `warn` hears of each name that is meant for a locale, but is passed over or has a twin. */
export function findFiles(folder: string, warn: Warn): Found[] {
  const all = filesIn(folder, [], warn);
  const counts = new Map<string | undefined, number>();
  for (const { locale, prefix } of all)
    if (locale) counts.set(prefix, (counts.get(prefix) ?? 0) + 1);
  const hasSureOnes = [...counts].some(([prefix, count]) => prefix === undefined || count > 1);
  const isStray = ({ prefix, format }: Found): boolean =>
    hasSureOnes && prefix !== undefined && counts.get(prefix) === 1 && /json|yaml/.test(format);
  return all.map((file) => (isStray(file) ? { ...file, locale: undefined } : file));
}

function filesIn(folder: string, above: readonly string[], warn: Warn): Found[] {
  announce(folder);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`loadMessages cannot find the folder ${folder}.`);
  const spellings = new Map<string, string>();
  return readdirSync(folder)
    .sort()
    .filter((name) => !name.startsWith(".") && name !== "node_modules")
    .flatMap((name) => {
      const path = join(folder, name);
      const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
      const [, stem = name, extension = ""] = (!isFolder && /^(.*)\.(\w+)$/.exec(name)) || [];
      const format = FORMATS[extension.toLowerCase()] as Format;
      if (!isFolder && typeof format !== "string") return [];
      const whole = [...above, name].join("/");
      const isVariant = UNKNOWN_VARIANT.test(name);
      const isInLocale = above.some((each) => localeNamed(each));
      if (isVariant || (!isInLocale && LIKE_A_TAG.test(stem) && !localeIn(stem)))
        warn(whole, 'Its name is no language tag that is known. Name it like "pt-BR".');
      if (isVariant) return [];
      const tag = isInLocale ? undefined : localeNamed(stem);
      const twin = tag && spellings.get(`${tag}.${format}`);
      if (twin) warn(whole, `It is for ${tag}, and so is ${twin}. The two are merged. Keep one.`);
      if (tag && !twin) spellings.set(`${tag}.${format}`, whole);
      if (isFolder) return filesIn(path, [...above, name], warn);
      const at = above.findIndex((each) => localeNamed(each));
      const ofFolder = at === -1 ? undefined : localeNamed(above[at] as string);
      const namespace =
        ofFolder && format === "json" && !localeIn(stem, ofFolder)
          ? [...above.slice(at + 1), stem].join(".")
          : undefined;
      const locale = (ofFolder && (localeIn(stem, ofFolder) ?? ofFolder)) ?? localeIn(stem);
      const prefix =
        ofFolder || localeNamed(stem)
          ? undefined
          : /^[^.]+?(?=[_-][a-z]{2,3}([_-]\w+)*$)/i.exec(stem)?.[0];
      return { name: whole, path, format, locale, prefix, namespace };
    });
}

/** The locale at the end of a name: `nb_NO`, `app_de`, `devise.pt-BR`. In a folder, only that language's. */
function localeIn(stem: string, folder?: string): string | undefined {
  const ends = [stem, ...Array.from(stem.matchAll(/[._-]/g), ({ index }) => stem.slice(index + 1))];
  const locale = ends.map(localeNamed).find(Boolean);
  return folder === undefined || locale?.split("-")[0] === folder.split("-")[0]
    ? locale
    : undefined;
}

/** A name as a tag, if it is that of a real language. `app` and `ui` have the form of one too. */
export function localeNamed(name: string): string | undefined {
  const [, language = "", script, region = "", variant, modifier = ""] = TAG.exec(name) ?? [];
  const tag =
    language &&
    canonicalTag(
      language + (script ?? SCRIPTS[modifier] ?? "") + region + (variant ? `-${variant}` : ""),
    );
  // Intl also reads "nav" as Navajo, which tools write as "nv".
  if (!tag || (language.length === 3 && !tag.startsWith(language.toLowerCase()))) return undefined;
  const isKnown =
    Intl.DateTimeFormat.supportedLocalesOf(tag).length > 0 ||
    Intl.PluralRules.supportedLocalesOf(tag).length > 0;
  return isKnown || (language.length === 2 && new Intl.Locale(tag).maximize().script)
    ? tag
    : undefined;
}

/** A file's text, by its byte-order mark or the charset that a PO file declares. */
export async function textOf({ path, format }: Found): Promise<string> {
  announce(path);
  const bytes = readFileSync(path);
  const head = format === "po" ? bytes.toString("latin1", 0, 8192) : "";
  const charset = /Content-Type:[^\n]*charset=(?!CHARSET)([\w-]+)/i.exec(head)?.[1];
  await loadCharset(charset);
  try {
    // YAML allows a lone CR for a line end, but its parser does not.
    return decodeText(bytes, charset, HttpError).replace(/\r\n?/g, "\n");
  } catch {
    throw new Error(`It is not valid ${charset ?? "UTF-8"}. Save it as UTF-8.`);
  }
}

/** Loads a parser that only some formats need. */
export async function peer<Module>(name: string): Promise<Module> {
  try {
    return await importPeer(name);
  } catch (cause) {
    throw new MissingParser(
      `loadMessages needs a parser for these files. Run: npm install ${name}`,
      { cause },
    );
  }
}

export class MissingParser extends Error {}
