import { match } from "@formatjs/intl-localematcher";

const NO_MATCH = "und";

/** The candidate that a reader of `tag` understands best, by CLDR's distances. */
export function bestFit(tag: string, candidates: string[]): string | undefined {
  // The matcher does not tell `ca-valencia` from `ca`.
  if (candidates.includes(tag)) return tag;
  const best = match([tag], candidates, NO_MATCH, { algorithm: "best fit" });
  return best === NO_MATCH ? undefined : best;
}
