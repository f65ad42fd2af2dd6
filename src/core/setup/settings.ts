import { essenceOf } from "../../util/media-types.js";
import { checkDuration } from "../../util/options.js";
import { problemOffers } from "../errors/formats.js";
import type { ErrorMapper } from "../errors/problem.js";
import type { Decoder } from "../request/decoder.js";
import { DEFAULT_DECODERS } from "../request/decoders.js";
import { DEFAULT_LIMITS, type Limits, mergeLimits } from "../request/limits.js";
import { Plans } from "../request/plan/plan.js";
import { type Encoder, jsonEncoder } from "../response/encoder.js";
import { Offers, offerOf } from "../response/offers.js";
import type { HandlerOptions, ScopedOptions } from "./options.js";
import type { RouteOptions } from "./route-types.js";

/** The scoped options as they apply to one request: the app's until the match, then the route's. */
export interface Settings {
  readonly formats: Formats;
  readonly decoders: readonly Decoder[];
  readonly limits: Limits;
  /** The limits that the app has set itself. */
  readonly chosenLimits: readonly string[];
  readonly plans: Plans;
  /** The innermost first. */
  readonly errorMappers: readonly ErrorMapper[];
  /** Zero for none. */
  readonly timeout: number;
}

export const SCOPED_OPTIONS = ["encoders", "decoders", "limits", "timeout"] as const;

/** `page` writes the app's error page. */
export function defaultSettings(page: Encoder): Settings {
  const formats = new Formats([jsonEncoder], page);
  return {
    formats,
    decoders: DEFAULT_DECODERS,
    limits: DEFAULT_LIMITS,
    chosenLimits: [],
    plans: new Plans(),
    errorMappers: [],
    timeout: 0,
  };
}

export function refine(
  outer: Settings,
  options: ScopedOptions & Pick<HandlerOptions, "convert" | "mapError">,
): Settings {
  const { encoders, decoders, limits, timeout, convert, mapError } = options;
  if (mapError !== undefined && typeof mapError !== "function") {
    throw new TypeError("mapError must be a function from what was thrown to an HttpError.");
  }
  const chosen = Object.entries(limits ?? {}).flatMap(([name, value]) =>
    value === undefined ? [] : name,
  );
  return {
    formats: encoders ? outer.formats.replacedBy(encoders) : outer.formats,
    decoders: decoders ?? outer.decoders,
    limits: mergeLimits(outer.limits, limits),
    chosenLimits: limits ? [...outer.chosenLimits, ...chosen] : outer.chosenLimits,
    plans: convert ? new Plans(convert) : outer.plans,
    errorMappers: mapError ? [mapError, ...outer.errorMappers] : outer.errorMappers,
    timeout: timeout === false ? 0 : checkDuration("timeout", timeout ?? outer.timeout),
  };
}

const templateEncoder: Encoder = {
  type: "text/html",
  encode: (view, c) => (c.route?.definition as RouteOptions | undefined)?.template?.(view, c),
};

/** What one list of encoders can offer for views, for views with a template, and for problems. */
class Formats {
  readonly views: Offers;
  readonly pages: Offers;
  readonly problems: Offers;
  readonly #errorPage: Encoder;
  readonly #replacements = new WeakMap<readonly Encoder[], Formats>();

  constructor(encoders: readonly Encoder[], errorPage: Encoder) {
    if (encoders.some((encoder) => !encoder?.type?.includes("/") || !encoder.encode)) {
      throw new TypeError("Each encoder needs a media type in `type`, and an encode() method.");
    }
    const offers = encoders.map((encoder) => offerOf(encoder));
    const ofType = (type: string): Encoder | undefined =>
      encoders.find((encoder) => essenceOf(encoder.type) === type);
    this.#errorPage = errorPage;
    this.views = new Offers(offers);
    this.pages = new Offers([
      ...offers.filter((offer) => offer.encoder !== ofType("text/html")),
      offerOf(templateEncoder),
    ]);
    const json = ofType("application/json") ?? jsonEncoder;
    this.problems = problemOffers(json, errorPage, ofType("application/xml"));
  }

  /** Routes with the same list share one instance, and so its negotiation caches. */
  replacedBy(encoders: readonly Encoder[]): Formats {
    const formats = this.#replacements.get(encoders) ?? new Formats(encoders, this.#errorPage);
    this.#replacements.set(encoders, formats);
    return formats;
  }
}
