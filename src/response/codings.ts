import Negotiator from "negotiator";
import { cacheByHeader } from "../request/header-cache.js";

export type Coding = "br" | "gzip";

/** The codings that an `Accept-Encoding` header takes, best first. Brotli wins a tie. */
export const acceptedCodings: (header: string) => readonly Coding[] = cacheByHeader((header) => {
  const offered = ["br", "gzip", "identity"];
  const negotiator = new Negotiator({ headers: { "accept-encoding": header } });
  // negotiator 1 has `preferred`, but its published types do not know it yet.
  const rank: (offered: string[], options: { preferred: string[] }) => string[] =
    negotiator.encodings;
  const ranked = rank.call(negotiator, offered, { preferred: offered });
  const plain = ranked.indexOf("identity");
  return (plain === -1 ? ranked : ranked.slice(0, plain)) as Coding[];
});
