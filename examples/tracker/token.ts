import { SignJWT } from "jose";

/** Stands in for your identity provider, to try the app and to test it. */
export function tokenFor(user: string, secret: string): Promise<string> {
  return new SignJWT({ sub: user, aud: "tracker" })
    .setProtectedHeader({ alg: "HS256" })
    .setExpirationTime("1 day")
    .sign(new TextEncoder().encode(secret));
}
