import { directionOf } from "../../util/language-tags.js";
import type { Translator } from "../locales/translator.js";
import type { Context } from "../request/context.js";
import type { Encoder } from "../response/encoder.js";
import { type Offer, Offers, offerOf } from "../response/offers.js";
import { type PageParts, problemPage } from "./page.js";
import { type Problem, problemText } from "./problem.js";

export const PROBLEM_AS_TEXT: Offer = offerOf({ type: "text/plain", encode: problemText });

/** The forms that a problem can take. */
export function problemOffers(json: Encoder, page: Encoder, xml: Encoder | undefined): Offers {
  return new Offers([
    ...flavoursOf(json, "json"),
    offerOf(page),
    PROBLEM_AS_TEXT,
    ...(xml ? flavoursOf(xml, "xml") : []),
  ]);
}

/** A client that asks for plain JSON or XML can read the problem flavour of it too. */
function flavoursOf(encoder: Encoder, syntax: string): Offer[] {
  const type = `application/problem+${syntax}`;
  return [offerOf(encoder, type), offerOf(encoder, `application/${syntax}`, type)];
}

/** Writes a problem as the built-in page. */
export function builtInPage(translator: Translator): Encoder["encode"] {
  return (view, c) => {
    const problem = view as Problem;
    // For a locale without a catalogue the text is in a fallback locale, and `lang` must say so.
    const key = titleKey(translator, c.locale, problem.status);
    const lang = translator.messageFor(c.locale, key)?.locale ?? c.locale;
    const requestIdLabel = c.t("page.requestId");
    const home = homeLink(translator, c as Routed);
    return problemPage(problem, { lang, dir: directionOf(lang), requestIdLabel, home });
  };
}

/** What the link to the home page needs to know of a request. */
interface Routed extends Context {
  homeUrl(): string | undefined;
}

function homeLink(translator: Translator, c: Routed): PageParts["home"] {
  const url = c.homeUrl();
  if (url === undefined) return undefined;
  // Not through `c.t`, which would fail a strict export in a language that lacks only this key.
  return translator.format(c.locale, "page.home", (message) => ({
    url,
    label: message.text(undefined, undefined),
    lang: message.locale,
  }));
}

/** Made once: a key that is joined anew has to be hashed anew. */
const STATUS_KEYS = Array.from({ length: 200 }, (_, at) => `status.${400 + at}`);

/** The key of a status's title, or of its class where the status has none. */
export function titleKey(translator: Translator, locale: string, status: number): string {
  const key = STATUS_KEYS[status - 400] ?? "";
  if (translator.messageFor(locale, key) !== undefined) return key;
  return status < 500 ? "status.4xx" : "status.5xx";
}
