import { problemPage } from "../errors/page.js";
import { type Problem, problemText } from "../errors/problem.js";
import { directionOf } from "../i18n/tags.js";
import { type Encoder, jsonEncoder } from "../response/encoder.js";
import { essenceOf } from "../response/media-types.js";
import { type Offer, Offers, offerOf } from "../response/offers.js";
import type { RouteOptions } from "../setup/route-types.js";
import type { Exchange } from "./exchange.js";

const templateEncoder: Encoder = {
  type: "text/html",
  encode: (view, c) => (c.route?.definition as RouteOptions | undefined)?.template?.(view, c),
};

const pageEncoder: Encoder = {
  type: "text/html",
  encode(problem: Problem, c: Exchange) {
    const { errorPage, translator } = c.core;
    if (errorPage) return errorPage(problem, c);
    // For a locale without a catalogue the words are a fallback's, and `lang` must say so.
    const lang = translator.localeOf(c.locale, titleKey(c, problem.status)) ?? c.locale;
    const requestIdLabel = c.t("page.requestId");
    return problemPage(problem, { lang, dir: directionOf(lang), requestIdLabel });
  },
};

export const PROBLEM_AS_TEXT: Offer = offerOf({ type: "text/plain", encode: problemText });

/** Made once: a key that is joined anew has to be hashed anew. */
const STATUS_KEYS = Array.from({ length: 200 }, (_, at) => `status.${400 + at}`);

/** The key of a status's title, or of its class where the status has none. */
export function titleKey(c: Exchange, status: number): string {
  const key = STATUS_KEYS[status - 400] ?? "";
  if (c.core.translator.localeOf(c.locale, key) !== undefined) return key;
  return status < 500 ? "status.4xx" : "status.5xx";
}

const shared = new WeakMap<readonly Encoder[], Formats>();

/** What one list of encoders can offer for views, for views with a template, and for problems. */
export class Formats {
  readonly views: Offers;
  readonly pages: Offers;
  readonly problems: Offers;

  /** Routes with the same list share one instance, and so its negotiation caches. */
  static of(encoders: readonly Encoder[]): Formats {
    const formats = shared.get(encoders) ?? new Formats(encoders);
    shared.set(encoders, formats);
    return formats;
  }

  constructor(encoders: readonly Encoder[]) {
    if (encoders.some((encoder) => !encoder?.type?.includes("/") || !encoder.encode)) {
      throw new TypeError("Each encoder needs a media type in `type`, and an encode() method.");
    }
    const offers = encoders.map((encoder) => offerOf(encoder));
    const ofType = (type: string): Encoder | undefined =>
      encoders.find((encoder) => essenceOf(encoder.type) === type);
    const xml = ofType("application/xml");
    this.views = new Offers(offers);
    this.pages = new Offers([
      ...offers.filter((offer) => offer.encoder !== ofType("text/html")),
      offerOf(templateEncoder),
    ]);
    this.problems = new Offers([
      ...problemOffers(ofType("application/json") ?? jsonEncoder, "json"),
      offerOf(pageEncoder),
      PROBLEM_AS_TEXT,
      ...(xml ? problemOffers(xml, "xml") : []),
    ]);
  }
}

/** A client that asks for plain JSON or XML can read the problem flavour of it too. */
function problemOffers(encoder: Encoder, syntax: string): Offer[] {
  const type = `application/problem+${syntax}`;
  return [offerOf(encoder, type), offerOf(encoder, `application/${syntax}`, type)];
}
