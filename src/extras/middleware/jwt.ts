import type { JWTVerifyGetKey } from "jose";
import type { Context, Middleware } from "../../index.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";
import { bearerAuth, invalidToken } from "./auth.js";
import { joseLoader } from "./jose.js";
import { fixedKey, type KeySource, remoteKeys, secretKey } from "./jwt-keys.js";
import { Unavailable, unavailable } from "./stores.js";

/** What a token says. */
export interface JwtClaims {
  readonly sub?: string;
  readonly iss?: string;
  readonly aud?: string | readonly string[];
  /** Seconds since 1970. */
  readonly exp?: number;
  readonly [claim: string]: unknown;
}

/** The options of `jwtAuth`: `secret`, `jwks` or `publicKey`. */
export interface JwtAuthOptions {
  /** Shared with the issuer, of 32 bytes or more. */
  readonly secret?: string | Uint8Array;
  /** The URL of the issuer's public keys. They are cached, and fetched again for an unknown one. */
  readonly jwks?: string | URL;
  /** The issuer's one key: a public key or a certificate in PEM, or a JSON Web Key. */
  readonly publicKey?: string | { readonly kty?: string };
  /** What `iss` must be. Only with a secret is it optional. */
  readonly issuer?: string | readonly string[];
  /** What `aud` must name, or `client_id` in a token without one. Only with a secret is it optional. */
  readonly audience?: string | readonly string[];
  /** Default: HS256 for a secret, and otherwise any that goes with the key. */
  readonly algorithms?: readonly string[];
  /** Milliseconds by which the issuer's clock may differ. Default 0. */
  readonly clockTolerance?: number;
  /** Default `Restricted`. */
  readonly realm?: string;
}

const OPTIONS = [
  "secret",
  "jwks",
  "publicKey",
  "issuer",
  "audience",
  "algorithms",
  "clockTolerance",
  "realm",
  "optional",
];

const OF_SECRETS = ["HS256", "HS384", "HS512"];
const OF_KEYS = [
  ...["RS", "PS", "ES"].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  ...["EdDSA", "Ed25519"],
];

/** A type such as `logout+jwt` says that a token is for something else (RFC 8725, 3.11). */
const FOR_OTHER_USE = /(?<!(^|[-_/])(at|access|access[-_]?token))\+jwt$/i;

const NO_KEY = "ERR_JWKS_NO_MATCHING_KEY";
const BAD_SIGNATURE = "ERR_JWS_SIGNATURE_VERIFICATION_FAILED";

/** In words of our own, because they go into a header. */
const REASONS: Readonly<Record<string, string>> = {
  ERR_JWT_EXPIRED: "The token has expired",
  ERR_JOSE_ALG_NOT_ALLOWED: "The token's algorithm is not allowed",
  [NO_KEY]: "The token's key is unknown",
  [BAD_SIGNATURE]: "The token's signature is wrong",
};

interface Rules {
  readonly algorithms: string[];
  readonly issuer: string[] | undefined;
  readonly clockTolerance: number;
}

/** A token's claims, or why it is refused: jose's code, and the claim at fault. */
type Verdict =
  { claims: JwtClaims; type?: unknown } | { claims?: never; code: string; claim?: string };

/**
 * Demands a signed JSON Web Token as the bearer token, and puts its claims in `c.state.user`.
 *
 * @example
 * const signedIn = jwtAuth({ jwks: "https://id.example.com/jwks", issuer: "https://id.example.com", audience: "api" });
 */
export function jwtAuth<Claims extends object = object>(
  options: JwtAuthOptions & { readonly optional?: false },
): Middleware<{ user: JwtClaims & Claims }>;
export function jwtAuth<Claims extends object = object>(
  options: JwtAuthOptions & { readonly optional: boolean },
): Middleware<{ user?: JwtClaims & Claims }>;
export function jwtAuth(
  options: JwtAuthOptions & { readonly optional?: boolean },
): Middleware<{ user?: JwtClaims }> {
  checkOptionNames(options, OPTIONS, "jwtAuth");
  const { jwks, realm, optional = false } = options;
  const source = sourceOf(options);
  const rules = rulesOf(options);
  const audience = expected(options, "audience");

  joseLoader();
  const verify = async (token: string, c: Context): Promise<JwtClaims> => {
    const refuse = (reason: string): never => {
      c.logFields.tokenError = reason;
      throw invalidToken(realm, reason);
    };
    const keys = await source.keys(c);
    const { fetchedAt } = source;
    let namesKey = false;
    const keyFor: JWTVerifyGetKey = (header, jws) => {
      namesKey = header.kid !== undefined;
      return keys(header, jws);
    };
    let verdict = await judge(token, keyFor, rules);
    if (!verdict.claims && [NO_KEY, BAD_SIGNATURE].includes(verdict.code)) {
      await source.renew?.(c);
      // This request or another may have fetched a rotated key meanwhile.
      if (source.fetchedAt !== fetchedAt) verdict = await judge(token, keyFor, rules);
    }
    if (!verdict.claims) {
      const { code, claim } = verdict;
      const lacksKey = code === NO_KEY || (code === BAD_SIGNATURE && !namesKey);
      if (lacksKey && source.outage) throw unavailable(source.outage.cause);
      return refuse(REASONS[code] ?? (claim ? wrong(claim) : "The token is malformed"));
    }
    const { claims, type } = verdict;
    if (FOR_OTHER_USE.test(`${type}`)) refuse("The token is not an access token");
    const named = [claims.aud ?? claims.client_id].flat();
    if (audience && !audience.some((each) => named.includes(each))) refuse(wrong("aud"));
    return claims;
  };
  const guard = bearerAuth({ verify, realm, optional });
  guard.security = {
    name: "jwtAuth",
    scheme: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
    issuers: rules.issuer,
    optional,
  };
  if (jwks !== undefined) guard.errors = [...(guard.errors ?? []), Unavailable];
  return named("jwtAuth", guard);
}

function wrong(claim: string): string {
  return claim === "nbf" ? "The token is not valid yet" : `The token's ${claim} claim is wrong`;
}

async function judge(token: string, keys: JWTVerifyGetKey, rules: Rules): Promise<Verdict> {
  const { jwtVerify } = await joseLoader()();
  try {
    const { payload, protectedHeader } = await jwtVerify(token, keys, rules);
    return { claims: payload, type: protectedHeader.typ };
  } catch (error) {
    const { code, claim } = Object(error);
    if (!/^ERR_J(W|OSE)/.test(code)) throw error;
    if (!(Symbol.asyncIterator in Object(error))) return { code, claim };
    // While keys are rotated, several may fit a token that names none. The error lists them.
    for await (const key of error as AsyncIterable<never>) {
      const verdict = await judge(token, () => key, rules);
      if (verdict.claims || verdict.code !== BAD_SIGNATURE) return verdict;
    }
    return { code: BAD_SIGNATURE };
  }
}

function sourceOf({ secret, jwks, publicKey }: JwtAuthOptions): KeySource {
  if ([secret, jwks, publicKey].filter((each) => each !== undefined).length !== 1)
    throw new TypeError("jwtAuth needs either secret or jwks, or else a publicKey.");
  if (secret !== undefined) return secretKey(secret);
  return jwks === undefined ? fixedKey(publicKey) : remoteKeys(jwks);
}

function rulesOf(options: JwtAuthOptions): Rules {
  const { clockTolerance = 0 } = options;
  const isSecret = options.secret !== undefined;
  const algorithms = [...(options.algorithms ?? (isSecret ? ["HS256"] : OF_KEYS))];
  const allowed = isSecret ? OF_SECRETS : OF_KEYS;
  if (algorithms.length === 0 || !algorithms.every((each) => allowed.includes(each)))
    throw new TypeError(
      `jwtAuth: the algorithms "${algorithms}" do not go with ${isSecret ? "a secret" : "jwks or a publicKey"}.`,
    );
  if (!(clockTolerance >= 0))
    throw new TypeError(`jwtAuth: clockTolerance takes milliseconds, but is "${clockTolerance}".`);
  return { algorithms, issuer: expected(options, "issuer"), clockTolerance: clockTolerance / 1000 };
}

/** An unset environment variable must stop the app, not switch a check off. And an issuer's keys sign for all its clients. */
function expected(options: JwtAuthOptions, name: "issuer" | "audience"): string[] | undefined {
  if (!(name in options) && options.secret !== undefined) return undefined;
  const values = [options[name] ?? []].flat();
  if (values.length > 0 && values.every((each) => typeof each === "string" && each !== ""))
    return values;
  throw new TypeError(`jwtAuth needs an ${name} that is not empty.`);
}
