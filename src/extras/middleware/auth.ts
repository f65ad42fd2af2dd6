import { type Context, defineError, type Middleware } from "../../index.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";

/** Whom credentials belong to, or a falsy value if they are wrong. */
type Found<User> = User | false | null | undefined;
type Verdict<User> = Found<User> | PromiseLike<Found<User>>;

const Unauthorized = defineError({ status: 401, detail: "error.unauthorized" });

/** The options of `basicAuth`: `users` or `verify`. */
export interface BasicAuthOptions<User = string> {
  /** Passwords by user name, compared in constant time. `c.state.user` is then the name. */
  readonly users?: Readonly<Record<string, string>>;
  /** Looks credentials up. What it gives becomes `c.state.user`. */
  readonly verify?: (name: string, password: string, c: Context) => Verdict<User>;
  /** Default `Restricted`. */
  readonly realm?: string;
}

/** The options of `bearerAuth`: `token` or `verify`. */
export interface BearerAuthOptions<User = true> {
  /** The token or tokens to accept, compared in constant time. */
  readonly token?: string | readonly string[];
  /** Looks a token up. What it gives becomes `c.state.user`. */
  readonly verify?: (token: string, c: Context) => Verdict<User>;
  /** Default `Restricted`. */
  readonly realm?: string;
  /** The word before the token in `Authorization`, such as `Token`. Default `Bearer`. */
  readonly scheme?: string;
}

/** The options of `apiKeyAuth`. */
export interface ApiKeyAuthOptions<User> {
  /** Default `X-API-Key`. */
  readonly header?: string;
  /** Looks a key up. What it gives becomes `c.state.user`. */
  readonly verify: (key: string, c: Context) => Verdict<User>;
}

/** Demands a name and a password (RFC 7617), and answers 401 without them. */
export function basicAuth<User = string>(
  options: BasicAuthOptions<User>,
): Middleware<{ user: User }> {
  checkOptionNames(options, ["users", "verify", "realm"], "basicAuth");
  const users = Object.entries(options.users ?? {});
  checkSecrets(
    "basicAuth",
    "users",
    users.map(([, password]) => password),
    options.verify,
  );
  const isKnown = secretTest(users.map(([name, password]) => `${name}:${password}`.normalize()));
  const challenge = `Basic realm=${quote(options.realm)}, charset="UTF-8"`;
  const guard: Middleware<{ user: User }> = async (c, next) => {
    const pair = decodeBasic(credentials(c, "basic") ?? "");
    const [, name, password = ""] = /^([^:]*):(.*)$/s.exec(pair) ?? [];
    if (name === undefined) throw unauthorized(challenge);
    const user = options.verify
      ? await options.verify(name, password, c)
      : isKnown(pair) && (name as User);
    if (!user) throw unauthorized(challenge);
    c.state.user = user;
    return next();
  };
  guard.errors = [Unauthorized];
  guard.security = { name: "basicAuth", scheme: { type: "http", scheme: "basic" } };
  return named("basicAuth", guard);
}

/**
 * Demands a bearer token (RFC 6750), and answers 401 without it. With `optional`, a request without
 * a token passes, and has no user; a wrong token is still refused.
 *
 * @example
 * app.get("/me", { use: [bearerAuth({ verify: (token) => users.byToken(token) })] }, (c) => c.state.user);
 */
export function bearerAuth<User = true>(
  options: BearerAuthOptions<User> & { readonly optional?: false },
): Middleware<{ user: User }>;
export function bearerAuth<User = true>(
  options: BearerAuthOptions<User> & { readonly optional: boolean },
): Middleware<{ user?: User }>;
export function bearerAuth<User>(
  options: BearerAuthOptions<User> & { readonly optional?: boolean },
): Middleware<{ user?: User }> {
  checkOptionNames(options, ["token", "verify", "realm", "scheme", "optional"], "bearerAuth");
  const { scheme = "Bearer", optional = false } = options;
  if (!/^[\w.-]+$/.test(scheme)) {
    throw new TypeError(
      `bearerAuth: scheme must be one word, such as "Token", but is "${scheme}".`,
    );
  }
  const tokens = [options.token ?? []].flat();
  checkSecrets("bearerAuth", "token", tokens, options.verify);
  // A token read from a file ends in a line break, which no header can carry.
  const verify = options.verify ?? secretTest(tokens.map((token) => token.trim()));
  const challenge = `${scheme} realm=${quote(options.realm)}`;
  const guard: Middleware<{ user?: User }> = async (c, next) => {
    const token = credentials(c, scheme.toLowerCase());
    // The answer depends on the header, and a cache would not know that from a request without it.
    if (optional) c.res.headers.append("vary", "Authorization");
    if (token === undefined && optional) return next();
    if (token === undefined) throw unauthorized(challenge);
    const user = await verify(token, c);
    if (!user) throw unauthorized(`${challenge}, error="invalid_token"`);
    c.state.user = user as User;
    return next();
  };
  guard.errors = [Unauthorized];
  guard.security = {
    name: `${scheme.toLowerCase()}Auth`,
    scheme: securitySchemeOf(scheme),
    optional,
  };
  return named("bearerAuth", guard);
}

/**
 * Demands a key in a header of its own, and answers 401 without it.
 *
 * @example
 * const withKey = apiKeyAuth({ header: "X-API-Key", verify: (key) => clients.byKey(key) });
 */
export function apiKeyAuth<User>(options: ApiKeyAuthOptions<User>): Middleware<{ user: User }> {
  checkOptionNames(options, ["header", "verify"], "apiKeyAuth");
  const { header = "X-API-Key", verify } = options;
  if (typeof verify !== "function") throw new TypeError("apiKeyAuth needs a verify function.");
  if (typeof header !== "string" || !/^[\w.-]+$/.test(header))
    throw new TypeError(`apiKeyAuth: header must be a header's name, but is "${header}".`);
  const guard: Middleware<{ user: User }> = async (c, next) => {
    // Caches know that an answer to Authorization is personal, but not one to this header.
    c.res.headers.append("vary", header);
    const key = c.header(header);
    const user = key && (await verify(key, c));
    if (!user) throw unauthorized(`ApiKey header="${header}"`);
    c.state.user = user as User;
    return next();
  };
  guard.errors = [Unauthorized];
  guard.security = { name: "apiKeyAuth", scheme: { type: "apiKey", in: "header", name: header } };
  return named("apiKeyAuth", guard);
}

/** Generators know only the registered HTTP schemes, so any other is a key in a header. */
function securitySchemeOf(scheme: string): object {
  if (scheme.toLowerCase() === "bearer") return { type: "http", scheme: "bearer" };
  return { type: "apiKey", in: "header", name: "Authorization", description: `${scheme} <token>` };
}

/** An unset environment variable must stop the app, not open it. */
function checkSecrets(owner: string, option: string, secrets: unknown[], verify: unknown): void {
  const areUsable = secrets.every((secret) => typeof secret === "string" && secret.trim() !== "");
  if (areUsable && secrets.length > 0 !== (verify !== undefined)) return;
  throw new TypeError(`${owner} needs either ${option}, with no empty secret, or verify.`);
}

/**
 * Every character that was given is compared with every secret, and nothing ends early. So the time
 * taken depends on the length of what was given, and on nothing that is secret.
 */
function secretTest(secrets: readonly string[]): (given: string) => boolean {
  const codes = secrets.map((secret) =>
    Uint16Array.from({ length: secret.length }, (_, at) => secret.charCodeAt(at)),
  );
  return (given) => {
    let matches = 0;
    for (const known of codes) {
      let bits = given.length ^ known.length;
      for (let at = 0; at < given.length; at++)
        bits |= given.charCodeAt(at) ^ (known[at % known.length] as number);
      matches |= Number(bits === 0);
    }
    return matches === 1;
  };
}

function credentials(c: Context, scheme: string): string | undefined {
  const [, given, value] = /^(\S+) +(\S.*)$/.exec(c.header("authorization") ?? "") ?? [];
  return given?.toLowerCase() === scheme ? value : undefined;
}

/** UTF-8 as the challenge asks, else ISO 8859-1 as old clients send. */
function decodeBasic(encoded: string): string {
  let text = "";
  try {
    text = atob(encoded);
    const bytes = Uint8Array.from(text, (byte) => byte.charCodeAt(0));
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).normalize();
  } catch {
    return text;
  }
}

function quote(realm = "Restricted"): string {
  if (!/^[\x20-\x7e]*$/.test(realm))
    throw new TypeError(`The realm "${realm}" must be printable ASCII.`);
  return JSON.stringify(realm);
}

function unauthorized(challenge: string): Error {
  return new Unauthorized(undefined, { headers: { "www-authenticate": challenge } });
}

/** The 401 for a token that was refused for a reason that the client may know (RFC 6750, 3). */
export function invalidToken(realm: string | undefined, reason: string): Error {
  return unauthorized(
    `Bearer realm=${quote(realm)}, error="invalid_token", error_description="${reason}"`,
  );
}
