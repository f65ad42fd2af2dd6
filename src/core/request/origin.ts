import ipaddr from "ipaddr.js";
import { boundedMemo } from "../../util/memo.js";
import type { Incoming } from "./incoming.js";

/** How many proxies stand in front of the app, or their addresses and CIDR ranges. */
export type TrustProxy = number | string | readonly string[] | false;

/** Who sent a request, and to where, as far as the trusted proxies tell. */
export interface Origin {
  readonly ip: string | undefined;
  readonly scheme: "http" | "https";
  readonly authority: string | undefined;
}

/** Says whether the peer that is `hop` steps away from the app is one of its proxies. */
export type Trust = (address: string | undefined, hop: number) => boolean;

export function compileTrust(option: TrustProxy | undefined): Trust {
  if (option === undefined || option === false) return () => false;
  if (typeof option === "number" && Number.isInteger(option) && option >= 0) {
    return (_, hop) => hop < option;
  }
  const ranges = [option].flat().map(parseRange);
  return (address) => {
    if (address === undefined) return false;
    const peer = ipaddr.parse(address);
    return ranges.some(([base, bits]) => base.kind() === peer.kind() && peer.match(base, bits));
  };
}

function parseRange(range: unknown): [ipaddr.IPv4 | ipaddr.IPv6, number] {
  if (typeof range === "string" && ipaddr.isValidCIDR(range)) return ipaddr.parseCIDR(range);
  const address = typeof range === "string" ? cleanAddress(range) : undefined;
  if (address !== undefined) return [ipaddr.parse(address), address.includes(":") ? 128 : 32];
  throw new TypeError(
    `trustProxy takes a number of hops, or addresses and CIDR ranges such as "10.0.0.0/8", but got "${range}".`,
  );
}

/** A connection brings many requests. */
const cleanPeer = /* @__PURE__ */ boundedMemo(cleanAddress);

/** Walks back from the app through its proxies; the first peer that is not one is the client. */
export function originOf(incoming: Incoming, trusts: Trust): Origin {
  let ip = cleanPeer(incoming.address ?? "");
  if (!trusts(ip, 0)) return { ip, scheme: incoming.scheme, authority: incoming.authority };
  const forwarded = forwardedLists(incoming);
  let hops = 0;
  for (const entry of forwarded.for.reverse()) {
    const address = cleanAddress(entry);
    if (address === undefined) break;
    ip = address;
    if (!trusts(ip, ++hops)) break;
  }
  const atEdge = (list: string[]): string | undefined =>
    list[Math.max(0, list.length - Math.max(1, hops))];
  const scheme = atEdge(forwarded.proto)?.toLowerCase();
  return {
    ip,
    scheme: scheme === "http" || scheme === "https" ? scheme : incoming.scheme,
    authority: atEdge(forwarded.host) || incoming.authority,
  };
}

/** The two families are never mixed: a proxy that writes one passes on a forged other. */
function forwardedLists(incoming: Incoming): Record<"for" | "proto" | "host", string[]> {
  const split = (name: string): string[] => incoming.header(name)?.match(/[^\s,]+/g) ?? [];
  const lists = {
    for: split("x-forwarded-for"),
    proto: split("x-forwarded-proto"),
    host: split("x-forwarded-host"),
  };
  if (lists.for.length + lists.proto.length + lists.host.length > 0) return lists;
  const elements = splitUnquoted(incoming.header("forwarded") ?? "", ",").map((element) =>
    splitUnquoted(element, ";"),
  );
  const pick = (key: string): string[] => {
    const pattern = new RegExp(`^\\s*${key}=\\s*"?([^"\\s]*)`, "i");
    return elements.map(
      (pairs) => pairs.map((pair) => pattern.exec(pair)?.[1]).find(Boolean) ?? "",
    );
  };
  return { for: pick("for"), proto: pick("proto"), host: pick("host") };
}

/**
 * Splits at separators outside quoted strings (RFC 7239, 4). It reads from the end, which our
 * proxies wrote, so that a quote which the client left open cannot swallow their part.
 */
function splitUnquoted(text: string, separator: string): string[] {
  const parts: string[] = [];
  let end = text.length;
  let isQuoted = false;
  for (let at = end - 1; at >= 0; at--) {
    // A string opens after "=", so within one, a quote after a backslash is always an escape.
    if (text[at] === '"' && !(isQuoted && text[at - 1] === "\\")) isQuoted = !isQuoted;
    if (isQuoted || text[at] !== separator) continue;
    parts.push(text.slice(at + 1, end));
    end = at;
  }
  return [...parts, text.slice(0, end)].reverse();
}

/** An address without its port, brackets or IPv4-in-IPv6 wrapping; `undefined` for other text. */
function cleanAddress(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  if (ipaddr.IPv4.isValidFourPartDecimal(bare)) return bare;
  return ipaddr.IPv6.isValid(bare) ? ipaddr.process(bare).toString() : undefined;
}
