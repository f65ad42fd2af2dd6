import type { JWTVerifyGetKey } from "jose";
import type { Context } from "../../index.js";
import { joseLoader } from "./jose.js";
import { unavailable } from "./stores.js";

/** Where the keys for tokens come from. */
export interface KeySource {
  /** Gives the function by which jose finds a token's key. */
  keys(c: Context): Promise<JWTVerifyGetKey>;
  /** Changes with each fetch. */
  readonly fetchedAt?: number;
  /** Called for a token that no key fits. Fetches the keys again, if that is due. */
  renew?(c: Context): Promise<void>;
  /** Set while the issuer may have keys that cannot be fetched. */
  readonly outage?: { readonly cause: unknown } | undefined;
}

type Key = Awaited<ReturnType<JWTVerifyGetKey>>;

const PEM = /-----BEGIN (PUBLIC KEY|CERTIFICATE)-----[^-]+-----END \1-----/;
const FRESH_MS = 10 * 60_000;
const USABLE_MS = 24 * 3_600_000;
/** Tokens with made-up keys cause no more than one fetch in this time. */
const COOLDOWN_MS = 2000;
const MAX_BACKOFF_MS = 30_000;

export function secretKey(secret: unknown): KeySource {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  if (bytes instanceof Uint8Array && new TextDecoder().decode(bytes).includes("-----BEGIN"))
    throw new TypeError(
      "jwtAuth: anybody who has a public key could sign with it as a secret. Use jwks or publicKey.",
    );
  if (bytes instanceof Uint8Array && bytes.length >= 32) return { keys: async () => () => bytes };
  throw new TypeError("jwtAuth needs a secret of 32 bytes or more (RFC 7518, 3.2).");
}

export function fixedKey(given: unknown): KeySource {
  const load = loaderOf(given);
  const byAlgorithm = new Map<string, Promise<Key>>();
  const keyFor: JWTVerifyGetKey = ({ alg }) => {
    const key =
      byAlgorithm.get(alg) ??
      load(alg).catch((cause) => {
        const error = new Error(`The key is not one for ${alg}.`, { cause });
        throw Object.assign(error, { code: "ERR_JWKS_NO_MATCHING_KEY" });
      });
    byAlgorithm.set(alg, key);
    return key;
  };
  return { keys: async () => keyFor };
}

function loaderOf(given: unknown): (algorithm: string) => Promise<Key> {
  if (["RSA", "EC", "OKP"].includes(Object(given).kty) && !("d" in Object(given))) {
    return async (alg) => {
      const { createLocalJWKSet } = await joseLoader()();
      return createLocalJWKSet({ keys: [given as object] })({ alg });
    };
  }
  // An environment variable may spell its line breaks out.
  const text = typeof given === "string" ? given.replaceAll("\\n", "\n") : "";
  const [pem, kind] = PEM.exec(text) ?? [];
  if (pem === undefined)
    throw new TypeError(
      "jwtAuth: publicKey must be a PUBLIC KEY or a CERTIFICATE in PEM, or a public JSON Web Key.",
    );
  return async (alg) => {
    const { importSPKI, importX509 } = await joseLoader()();
    return (kind === "CERTIFICATE" ? importX509 : importSPKI)(pem, alg);
  };
}

export function remoteKeys(url: unknown): KeySource {
  if (/^https?:/.test(`${url}`) && URL.canParse(`${url}`)) return new RemoteKeys(new URL(`${url}`));
  throw new TypeError(`jwtAuth: jwks must be a URL, but is "${url}". For one key, use publicKey.`);
}

type RemoteSet = JWTVerifyGetKey & { reload(): Promise<void> };

/** An issuer's keys. jose fetches them, and this decides when. */
class RemoteKeys implements KeySource {
  readonly #url: URL;
  #set: RemoteSet | undefined;
  #fetchedAt = -Infinity;
  #nextFetchAt = 0;
  #outage: { readonly since: number; readonly cause: unknown } | undefined;

  constructor(url: URL) {
    this.#url = url;
  }

  async keys(c: Context): Promise<JWTVerifyGetKey> {
    if (this.#age > FRESH_MS && Date.now() >= this.#nextFetchAt) {
      const canServe = this.#outage !== undefined && this.#age <= USABLE_MS;
      const fetching = this.#fetch(c);
      // During an outage a fetch may hang, so known keys do not wait for it.
      if (canServe) c.waitUntil(fetching);
      else await fetching;
    }
    // A 401 would make clients throw their good tokens away.
    if (this.#age > USABLE_MS) throw unavailable(this.#outage?.cause);
    return this.#set as RemoteSet;
  }

  async renew(c: Context): Promise<void> {
    if (Date.now() >= this.#nextFetchAt) await this.#fetch(c);
  }

  get fetchedAt(): number {
    return this.#fetchedAt;
  }

  get outage(): { readonly cause: unknown } | undefined {
    return this.#outage;
  }

  get #age(): number {
    return Date.now() - this.#fetchedAt;
  }

  async #fetch(c: Context): Promise<void> {
    if (this.#outage) this.#backOff(this.#outage.since);
    const { createRemoteJWKSet } = await joseLoader()();
    this.#set ??= createRemoteJWKSet(this.#url, {
      cacheMaxAge: Infinity,
      cooldownDuration: Infinity,
    });
    try {
      await this.#set.reload();
      this.#fetchedAt = Date.now();
      this.#nextFetchAt = Date.now() + COOLDOWN_MS;
      this.#outage = undefined;
    } catch (cause) {
      if (this.#outage === undefined && this.#age <= USABLE_MS)
        c.log.error(
          { err: cause },
          "jwtAuth cannot fetch the issuer's keys, and uses those it knows",
        );
      this.#outage = { since: this.#outage?.since ?? Date.now(), cause };
      this.#backOff(this.#outage.since);
    }
  }

  /** Each pause is as long as the outage so far, so they double. */
  #backOff(since: number): void {
    const now = Date.now();
    this.#nextFetchAt = now + Math.min(Math.max(now - since, COOLDOWN_MS / 2), MAX_BACKOFF_MS);
  }
}
