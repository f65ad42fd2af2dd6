import type { JWTVerifyGetKey } from "jose";
import type { Middleware } from "../../index.js";
import { checkOptionNames } from "../../util/options.js";
import { bearerAuth } from "./auth.js";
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

/** The options of `jwtAuth`: `secret` or `jwks`. */
export interface JwtAuthOptions {
  /** Shared with the issuer, of 32 bytes or more. */
  readonly secret?: string | Uint8Array;
  /** The URL of the issuer's public keys. They are cached, and fetched again for an unknown one. */
  readonly jwks?: string | URL;
  /** What `iss` must be. With `jwks` it is required. */
  readonly issuer?: string | readonly string[];
  /** What `aud` must name. With `jwks` it is required. */
  readonly audience?: string | readonly string[];
  /** Default: HS256 for a secret, and RS256, PS256, ES256 and EdDSA for `jwks`. */
  readonly algorithms?: readonly string[];
  /** Milliseconds by which the issuer's clock may differ. Default 0. */
  readonly clockTolerance?: number;
  /** Default `Restricted`. */
  readonly realm?: string;
}

const OPTIONS = [
  "secret",
  "jwks",
  "issuer",
  "audience",
  "algorithms",
  "clockTolerance",
  "realm",
  "optional",
];

/** The faults of a key set that a token alone can cause. */
const NO_SUCH_KEY = /^ERR_(JWKS_(NO|MULTIPLE)_MATCHING_KEYS?|JOSE_NOT_SUPPORTED)$/;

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
  const { jwks, realm, optional = false, clockTolerance = 0 } = options;
  if ((jwks === undefined) === (options.secret === undefined))
    throw new TypeError("jwtAuth needs either secret or jwks.");
  const secret = jwks === undefined ? checkedSecret(options.secret) : undefined;
  if (jwks !== undefined && !(/^https?:/.test(`${jwks}`) && URL.canParse(`${jwks}`)))
    throw new TypeError(`jwtAuth: jwks must be a URL, but is "${jwks}".`);
  const algorithms = [
    ...(options.algorithms ?? (secret ? ["HS256"] : ["RS256", "PS256", "ES256", "EdDSA"])),
  ];
  const family = secret ? /^HS(256|384|512)$/ : /^([RPE]S(256|384|512)|EdDSA|Ed25519)$/;
  if (algorithms.length === 0 || !algorithms.every((each) => family.test(each)))
    throw new TypeError(
      `jwtAuth: the algorithms "${algorithms}" do not go with ${secret ? "a secret" : "jwks"}.`,
    );
  if (!(clockTolerance >= 0))
    throw new TypeError(`jwtAuth: clockTolerance takes milliseconds, but is "${clockTolerance}".`);
  const rules = {
    algorithms,
    issuer: expected(options, "issuer"),
    audience: expected(options, "audience"),
    clockTolerance: clockTolerance / 1000,
  };

  // Deno leaves the async context of a first import to all later requests.
  if ("Deno" in globalThis)
    void Promise.allSettled([import("jose/jwt/verify"), import("jose/jwks/remote")]);
  let keys: JWTVerifyGetKey | undefined;
  const keyFor: JWTVerifyGetKey = async (header, token) => {
    if (secret) return secret;
    const { createRemoteJWKSet } = await import("jose/jwks/remote");
    keys ??= createRemoteJWKSet(new URL(`${jwks}`));
    try {
      return await keys(header, token);
    } catch (error) {
      // A 401 would make clients throw their good tokens away.
      throw NO_SUCH_KEY.test(Object(error).code) ? error : unavailable(error);
    }
  };
  const verify = async (token: string, key = keyFor): Promise<JwtClaims | undefined> => {
    const { jwtVerify } = await import("jose/jwt/verify");
    try {
      return (await jwtVerify(token, key, rules)).payload;
    } catch (error) {
      // While keys are rotated, several may fit a token that names none. The error lists them.
      for await (const each of Symbol.asyncIterator in Object(error)
        ? (error as AsyncIterable<never>)
        : []) {
        const claims = await verify(token, () => each);
        if (claims) return claims;
      }
      if (/^ERR_J(W|OSE)/.test(Object(error).code)) return undefined;
      throw error;
    }
  };
  const guard = bearerAuth({ verify: (token) => verify(token), realm, optional });
  guard.security = {
    name: "jwtAuth",
    scheme: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
    optional,
  };
  if (!secret) guard.errors = [...(guard.errors ?? []), Unavailable];
  return guard;
}

function checkedSecret(secret: unknown): Uint8Array {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  if (bytes instanceof Uint8Array && new TextDecoder().decode(bytes).includes("-----BEGIN"))
    throw new TypeError(
      "jwtAuth: anybody who has a public key could sign with it as a secret. Use jwks.",
    );
  if (bytes instanceof Uint8Array && bytes.length >= 32) return bytes;
  throw new TypeError("jwtAuth needs a secret of 32 bytes or more (RFC 7518, 3.2).");
}

/** An unset environment variable must stop the app, not switch a check off. And an issuer's keys sign for all its clients. */
function expected(options: JwtAuthOptions, name: "issuer" | "audience"): string[] | undefined {
  if (!(name in options) && options.jwks === undefined) return undefined;
  const values = [options[name] ?? []].flat();
  if (values.length > 0 && values.every((each) => typeof each === "string" && each !== ""))
    return values;
  throw new TypeError(`jwtAuth needs an ${name} that is not empty.`);
}
