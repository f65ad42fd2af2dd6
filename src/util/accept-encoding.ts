import Negotiator from "negotiator";

export type Coding = "br" | "gzip";

const OFFERED = ["br", "gzip", "identity"];

/** What browsers and most libraries send: no weights, so there is nothing to rank. */
const PLAIN_LIST = /^[a-z, ]*$/;

/** The codings that an `Accept-Encoding` header takes, best first. Brotli wins a tie. */
export function acceptedCodings(header: string): readonly Coding[] {
  if (PLAIN_LIST.test(header)) {
    const listed = header.split(/[, ]+/);
    return (["br", "gzip"] as const).filter((coding) => listed.includes(coding));
  }
  const negotiator = new Negotiator({ headers: { "accept-encoding": header } });
  // negotiator 1 has `preferred`, but its published types do not know it yet.
  const rank: (offered: string[], options: { preferred: string[] }) => string[] =
    negotiator.encodings;
  const ranked = rank.call(negotiator, OFFERED, { preferred: OFFERED });
  const plain = ranked.indexOf("identity");
  return (plain === -1 ? ranked : ranked.slice(0, plain)) as Coding[];
}
