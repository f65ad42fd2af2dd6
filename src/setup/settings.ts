import { Formats } from "../lifecycle/formats.js";
import type { Decoder } from "../request/decoder.js";
import { DEFAULT_DECODERS } from "../request/decoders.js";
import { DEFAULT_LIMITS, type Limits, mergeLimits } from "../request/limits.js";
import { jsonEncoder } from "../response/encoder.js";
import { checkDuration } from "./check-options.js";
import type { ScopedOptions } from "./options.js";

/** The scoped options as they apply to one request: the app's until the match, then the route's. */
export interface Setup {
  readonly formats: Formats;
  readonly decoders: readonly Decoder[];
  readonly limits: Limits;
  /** Zero for none. */
  readonly timeout: number;
}

export const SCOPED_OPTIONS = ["encoders", "decoders", "limits", "timeout"] as const;

export const DEFAULT_SETUP: Setup = {
  formats: new Formats([jsonEncoder]),
  decoders: DEFAULT_DECODERS,
  limits: DEFAULT_LIMITS,
  timeout: 0,
};

export function refine(
  outer: Setup,
  { encoders, decoders, limits, timeout }: ScopedOptions,
): Setup {
  return {
    formats: encoders ? Formats.of(encoders) : outer.formats,
    decoders: decoders ?? outer.decoders,
    limits: mergeLimits(outer.limits, limits),
    timeout: timeout === false ? 0 : checkDuration("timeout", timeout ?? outer.timeout),
  };
}
