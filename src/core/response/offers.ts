import Negotiator from "negotiator";
import { essenceOf, withCharset } from "../../util/media-types.js";
import { boundedMemo } from "../../util/memo.js";
import type { Encoder } from "./encoder.js";

/** An encoder, the type that a client asks for it by, and the type that its output is sent as. */
export interface Offer {
  readonly encoder: Encoder;
  readonly type: string;
  readonly contentType: string;
}

export function offerOf(encoder: Encoder, type = encoder.type, sentAs = type): Offer {
  return { encoder, type, contentType: withCharset(sentAs) };
}

/** The forms that a view can take, in the server's order of preference. */
export class Offers {
  readonly all: readonly Offer[];
  readonly #negotiate = boundedMemo((accept) => this.#best(accept) ?? null);

  constructor(all: readonly Offer[]) {
    this.all = all;
  }

  /** The best offer for an `Accept` header, or `null` if none fits. */
  negotiate(accept: string | undefined): Offer | null {
    return this.#negotiate(accept ?? "");
  }

  /** The offer that writes a type which the route chose. JSON also serves every `+json` type. */
  writing(contentType: string): Offer | undefined {
    const type = essenceOf(contentType);
    const base = type.replace(/^.*\+/, "application/");
    const find = (wanted: string): Offer | undefined =>
      this.all.find((offer) => essenceOf(offer.type) === wanted);
    return find(type) ?? find(base);
  }

  #best(accept: string): Offer | undefined {
    if (!accept.includes("/")) return this.all[0];
    // negotiator demands that an offer has every parameter of a range, and clients add many.
    const bareRanges = accept.replace(/;(?!\s*q=)[^;,]*/gi, "");
    const hasParameters = this.all.some((offer) => offer.type.includes(";"));
    const exact = hasParameters ? this.#pick(accept, (offer) => offer.type) : undefined;
    return exact ?? this.#pick(bareRanges, (offer) => essenceOf(offer.type));
  }

  #pick(accept: string, typeOf: (offer: Offer) => string): Offer | undefined {
    const types = this.all.map(typeOf);
    const best = new Negotiator({ headers: { accept } }).mediaType(types);
    return best === undefined ? undefined : this.all[types.indexOf(best)];
  }
}
