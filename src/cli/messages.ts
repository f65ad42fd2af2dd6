import type { AppCatalogues } from "../core/locales/app-catalogues.js";
import { en } from "../i18n/catalogues/en.js";
import { describeFault, type MessageFault } from "../util/catalogue-notes.js";
import { placeholdersOf } from "../util/icu.js";
import { printable } from "../util/printable.js";
import { parseCall } from "./command.js";
import { ENV_FLAG, loadEnv } from "./env-file.js";
import { reserveStdout, withApp } from "./load-app.js";

export const help = `Usage: wholly messages <app> [options]

Shows how much of the source locale each locale has translated, its missing and
stale keys, and its faults. The exit code is 1 if there is a fault.

  --json             Print the whole report as JSON
  --env-file <file>  Variables to load; may be repeated

Example:
  wholly messages app.ts`;

interface LocaleReport {
  readonly locale: string;
  readonly translated: number;
  readonly total: number;
  readonly missing: readonly string[];
  /** Keys that the source locale does not have. */
  readonly stale: readonly string[];
  readonly faults: readonly MessageFault[];
}

const MAX_SHOWN = 10;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(
    args,
    { json: { type: "boolean" }, ...ENV_FLAG },
    { name: "app" },
  );
  loadEnv(flags["env-file"]);
  const print = reserveStdout();
  const { source, locales } = await withApp(target, ({ app: { core } }) => {
    const { own: catalogues } = core.translator;
    const served = new Set(core.locales.all.flatMap((locale) => catalogues.tagsFor(locale)));
    const unlisted = [...catalogues.byTag.keys()].filter((tag) => !served.has(tag));
    return {
      source: catalogues.source,
      locales: [...core.locales.all, ...unlisted].map((locale) => reportOn(locale, catalogues)),
    };
  });
  const ok = locales.every(({ faults }) => faults.every(({ isMild }) => isMild));
  print(
    flags.json
      ? JSON.stringify({ ok, source, locales })
      : locales.flatMap(inWords).map(printable).join("\n"),
  );
  return ok ? 0 : 1;
}

function reportOn(locale: string, catalogues: AppCatalogues): LocaleReport {
  const tags = catalogues.tagsFor(locale);
  const originals = catalogues.byTag.get(catalogues.source) ?? {};
  const own: Record<string, string> = Object.assign(
    Object.create(null),
    ...tags.toReversed().map((tag) => catalogues.byTag.get(tag)),
  );
  const keys = Object.keys(originals);
  const builtIn: Readonly<Record<string, string>> = en;
  const missing = keys.filter((key) => !(key in own));
  const stale = Object.keys(own).filter(
    (key) => !(key in originals) && !Object.hasOwn(builtIn, key),
  );
  const faults = catalogues.warnings.filter((fault) => tags.includes(fault.locale));
  for (const key of keys.filter(
    (each) => each in own && !faults.some((fault) => fault.key === each && !fault.isMild),
  )) {
    const reason = differenceOf(own[key] as string, originals[key] as string);
    if (reason !== undefined) faults.push({ locale, key, reason });
  }
  return {
    locale,
    translated: keys.length - missing.length,
    total: keys.length,
    missing,
    stale,
    faults,
  };
}

function differenceOf(translation: string, original: string): string | undefined {
  const [used, wanted] = [marksOf(translation), marksOf(original)];
  const only = (these: Set<string>, those: Set<string>): string =>
    [...these].flatMap((name) => (those.has(name) ? [] : name)).join(", ");
  const [added, lost] = [only(used, wanted), only(wanted, used)];
  const parts = [
    added && `has ${added}, which the source does not`,
    lost && `lacks ${lost}`,
  ].filter(Boolean);
  return parts.length > 0 ? `${parts.join(", and ")}.` : undefined;
}

/** A message's placeholders, and the tags that `c.rich` would fill. */
function marksOf(message: string): Set<string> {
  const tags = Array.from(message.matchAll(/<\/([\w-]+)>/g), ([, name]) => `<${name}>`);
  return new Set([...Array.from(placeholdersOf(message), (name) => `{${name}}`), ...tags]);
}

function inWords({ locale, translated, total, missing, stale, faults }: LocaleReport): string[] {
  const share = total === 0 ? 100 : Math.floor((100 * translated) / total);
  const list = (label: string, keys: readonly string[]): string[] => {
    const more =
      keys.length > MAX_SHOWN ? `, and ${keys.length - MAX_SHOWN} more (see --json)` : "";
    return keys.length === 0 ? [] : [`  ${label}: ${keys.slice(0, MAX_SHOWN).join(", ")}${more}`];
  };
  return [
    `${locale}: ${share}% (${translated} of ${total})`,
    ...list("Missing", missing),
    ...list("Stale", stale),
    ...faults.map((fault) => `  ${describeFault(fault)}`),
  ];
}
