/** Tags that old Windows clients send. */
const LEGACY = new Map([
  ["zh-chs", "zh-Hans"],
  ["zh-cht", "zh-Hant"],
]);

/** RFC 5646, 4.4.1 asks for room for 35 characters. */
const MAX_TAG_LENGTH = 64;

const RIGHT_TO_LEFT = new Set(["Arab", "Hebr", "Thaa", "Syrc", "Nkoo", "Adlm", "Rohg"]);

/** A language tag in its standard spelling, also from `en_US.UTF-8`; `undefined` if it is none. */
export function canonicalTag(text: string): string | undefined {
  if (text.length > MAX_TAG_LENGTH) return undefined;
  const tag = text
    .trim()
    .replace(/[.@].*/, "")
    .replaceAll("_", "-");
  const canonical = standardSpelling(LEGACY.get(tag.toLowerCase()) ?? tag);
  if (canonical === undefined || canonical === tag) return canonical;
  // V8 turns "de-x-yes" into "de-x", which is no tag. Then only what precedes the extensions counts.
  return standardSpelling(canonical) ?? standardSpelling(canonical.replace(/-\w(-.*)?$/, ""));
}

function standardSpelling(tag: string): string | undefined {
  try {
    return Intl.getCanonicalLocales(tag)[0];
  } catch {
    return undefined;
  }
}

/** A tag and the wider ones that stand in for it: `zh-TW`, `zh-Hant`, but not simplified `zh`. */
export function widerTags(tag: string): string[] {
  const { baseName, language } = new Intl.Locale(tag);
  const script = scriptOf(tag);
  const tags = [tag, baseName, `${language}-${script}`];
  if (script === scriptOf(language)) tags.push(language);
  return [...new Set(tags)];
}

/** Of some tags, the one that best stands for another: `de-DE` for `de`, but never `zh-TW` for `zh`. */
export function nearestTag(tag: string, candidates: readonly string[]): string | undefined {
  if (candidates.includes(tag)) return tag;
  const { language, script, region } = new Intl.Locale(tag).maximize();
  const alike = candidates.filter(
    (each) => languageOf(each) === languageOf(language) && scriptOf(each) === script,
  );
  return alike.find((each) => new Intl.Locale(each).maximize().region === region) ?? alike[0];
}

/** Browsers and tools call Norwegian Bokmål by either name. */
export function languageOf(tag: string): string {
  const [language = ""] = tag.toLowerCase().split("-", 1);
  return language === "no" ? "nb" : language;
}

export function directionOf(tag: string): "ltr" | "rtl" {
  return RIGHT_TO_LEFT.has(scriptOf(tag) ?? "") ? "rtl" : "ltr";
}

function scriptOf(tag: string): string | undefined {
  return new Intl.Locale(tag).maximize().script;
}

/** Checks a configured tag. Unlike a client's, it must be well-formed as it stands. */
export function checkedTag(tag: string): string {
  const canonical = /^[a-z]{2,3}(-[a-z\d]+)*$/i.test(tag) ? canonicalTag(tag) : undefined;
  if (canonical !== undefined) return canonical;
  throw new TypeError(`The locale "${tag}" is not a language tag. Write it like "en" or "pt-BR".`);
}
