import { jwtDecrypt } from "jose/jwt/decrypt";
import { EncryptJWT } from "jose/jwt/encrypt";

/** The format of the payload: `{ v, data, exp }`. Every later release must still open this one. */
const VERSION = 1;

const encoder = new TextEncoder();

/** A session that a cookie held. */
export interface Opened {
  readonly data: object;
  /** Seconds since 1970. */
  readonly expires: number;
  readonly hasOldKey: boolean;
}

/** Seals sessions as JWE (`dir`, `A256GCM`) with the first secret, and opens them with any. */
export class SessionCookie {
  readonly #name: string;
  readonly #secrets: readonly string[];
  #keys: Uint8Array[] | undefined;

  constructor(name: string, secrets: readonly string[]) {
    this.#name = name;
    this.#secrets = secrets;
  }

  async seal(data: object, expires: number): Promise<string> {
    const [key] = await this.#deriveKeys();
    return new EncryptJWT({ v: VERSION, data })
      .setProtectedHeader({ alg: "dir", enc: "A256GCM" })
      .setExpirationTime(expires)
      .encrypt(key as Uint8Array);
  }

  /** `undefined` for a cookie that is forged, damaged, expired, or sealed with a retired secret. */
  async open(value: string): Promise<Opened | undefined> {
    const rules = { keyManagementAlgorithms: ["dir"], contentEncryptionAlgorithms: ["A256GCM"] };
    for (const [at, key] of (await this.#deriveKeys()).entries()) {
      const opened = await jwtDecrypt(value, key, rules).catch(() => undefined);
      if (opened?.payload.v !== VERSION) continue;
      const { data, exp } = opened.payload;
      return { data: data as object, expires: exp as number, hasOldKey: at > 0 };
    }
    return undefined;
  }

  /** The name goes into the key, so one cookie's value is useless under another's name. */
  async #deriveKeys(): Promise<Uint8Array[]> {
    const info = encoder.encode(`wholly session ${this.#name}`);
    const derive = async (secret: string): Promise<Uint8Array> => {
      const material = await crypto.subtle.importKey("raw", encoder.encode(secret), "HKDF", false, [
        "deriveBits",
      ]);
      const hkdf = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info };
      return new Uint8Array(await crypto.subtle.deriveBits(hkdf, material, 256));
    };
    this.#keys ??= await Promise.all(this.#secrets.map(derive));
    return this.#keys;
  }
}
