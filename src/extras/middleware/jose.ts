import { lazyImport } from "../../util/lazy-import.js";

type Jose = typeof import("jose/jwt/verify") &
  typeof import("jose/jwks/local") &
  typeof import("jose/jwks/remote") &
  typeof import("jose/key/import");

let load: (() => Promise<Jose>) | undefined;

/** The first call belongs to setup, so that a server loads jose before it listens, and only if it is used. */
export function joseLoader(): () => Promise<Jose> {
  load ??= lazyImport(async () => ({
    ...(await import("jose/jwt/verify")),
    ...(await import("jose/jwks/local")),
    ...(await import("jose/jwks/remote")),
    ...(await import("jose/key/import")),
  }));
  return load;
}
