import { describeFault, type MessageFault, notesOf } from "../../util/catalogue-notes.js";
import { apostropheFaultOf, syntaxFaultOf } from "../../util/icu.js";
import { checkedTag, nearestTag, widerTags } from "../../util/language-tags.js";
import type { Catalogue, Messages } from "./catalogue.js";

/** Messages by their whole key. */
export type FlatCatalogue = Readonly<Record<string, string>>;

/** An app's own catalogues: checked, flat, and by their standard tags. */
export class AppCatalogues {
  readonly byTag = new Map<string, FlatCatalogue>();
  /** The locale that the others translate. */
  readonly source: string;
  /** Mistakes that cost a message its translation or a placeholder, but do not stop the app. */
  readonly warnings: MessageFault[] = [];
  readonly namespaces: readonly string[];
  /** The tags of the catalogues that came from files, whose names the app does not choose. */
  readonly #loaded: string[] = [];

  constructor(locales: readonly string[], messages: Messages) {
    // Widening a tag loads the runtime's locale data, which an app without messages never needs.
    const used = new Set(
      Object.keys(messages).length > 0 ? locales.map(checkedTag).flatMap(widerTags) : [],
    );
    const faults: MessageFault[] = [];
    const namespaces = new Set<string>();
    let source: string | undefined;
    for (const [name, catalogue] of Object.entries(messages)) {
      const tag = checkedTag(name);
      const notes = notesOf(Object(catalogue));
      if (notes === undefined && !used.has(tag)) {
        throw new TypeError(`messages has "${name}", which no locale uses. Add it to locales.`);
      }
      this.byTag.set(tag, notes ? (catalogue as FlatCatalogue) : flatten(catalogue, name, faults));
      if (notes === undefined) continue;
      this.#loaded.push(tag);
      if (notes.isSource) source = tag;
      for (const fault of notes.faults) this.warnings.push(fault);
      for (const each of notes.namespaces) namespaces.add(each);
    }
    if (faults.length > 0) throw new TypeError(faults.map(describeFault).join("\n"));
    const first = checkedTag(locales[0] as string);
    this.source = source ?? this.tagsFor(first)[0] ?? first;
    this.namespaces = [...namespaces];
    this.#findApostrophes();
  }

  /** The tags of the catalogues that serve a locale, the best first. `de-DE.json` serves `de` too. */
  tagsFor(locale: string): string[] {
    if (this.byTag.size === 0) return [];
    const tag = checkedTag(locale);
    const wider = widerTags(tag).filter((each) => this.byTag.has(each));
    return wider.length > 0 ? wider : [nearestTag(tag, this.#loaded) ?? []].flat();
  }

  #findApostrophes(): void {
    const originals = this.byTag.get(this.source);
    for (const [locale, catalogue] of this.byTag) {
      if (this.#loaded.includes(locale)) continue;
      for (const key in catalogue) {
        const reason = apostropheFaultOf(catalogue[key] as string, originals?.[key]);
        if (reason !== undefined) this.warnings.push({ locale, key, reason });
      }
    }
  }
}

function flatten(catalogue: Catalogue, locale: string, faults: MessageFault[]): FlatCatalogue {
  const flat: Record<string, string> = Object.create(null);
  const visit = (entry: Catalogue | string, key: string): void => {
    if (typeof entry === "object" && entry !== null && !Array.isArray(entry)) {
      for (const name of Object.keys(entry))
        visit(entry[name] as string, key === "" ? name : `${key}.${name}`);
      return;
    }
    const reason =
      typeof entry === "string" ? syntaxFaultOf(entry) : "is not valid ICU: it is not a string";
    if (reason === undefined) flat[key] ??= entry as string;
    else faults.push({ locale, key, reason });
  };
  visit(catalogue, "");
  return flat;
}
