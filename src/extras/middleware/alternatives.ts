import { type Context, HttpError, type Middleware, type Next } from "../../index.js";
import type { AddedBy } from "../../types.js";
import { named } from "../../util/named.js";

type Guard = (c: never, next: Next) => unknown;

/** What all of the guards need in `c.state`. */
type NeededBy<Guards> = Guards extends readonly [infer First, ...infer Rest]
  ? (First extends Middleware<infer _, infer Needs> ? Needs : object) & NeededBy<Rest>
  : object;

/** What one of them, whichever it is, puts there. */
type AddedByOne<One> = One extends unknown ? AddedBy<[One]> & object : never;

/** What a guard did in place of calling `next`. */
type Refusal = { readonly error: HttpError } | { readonly answer: unknown };

/**
 * Lets a request pass if one of the guards does. They are asked in order, and the first that passes counts.
 *
 * @example
 * const api = app.group("/api", { use: [anyOf(jwtAuth({ secret }), apiKeyAuth({ header: "x-api-key", verify }))] });
 */
export function anyOf<const Guards extends readonly [Guard, ...Guard[]]>(
  ...guards: Guards
): Middleware<AddedByOne<Guards[number]>, NeededBy<Guards>>;
export function anyOf(...guards: readonly Middleware[]): Middleware {
  if (guards.length === 0 || guards.some((each) => typeof each !== "function"))
    throw new TypeError("anyOf takes one or more guards, each a function (c, next).");
  const either: Middleware = async (c, next) => {
    const refusals: Refusal[] = [];
    for (const guard of guards) {
      const undo = checkpoint(c);
      let hasPassed = false;
      try {
        const answer = await guard(c, () => {
          hasPassed = true;
          return next();
        });
        // A body that has been written cannot be taken back.
        if (hasPassed || c.res.bytes()) return answer;
        const { status } = c.res;
        const headers = undo();
        refusals.push({ answer: c.reply(status, answer, { headers }) });
      } catch (error) {
        if (hasPassed || !(error instanceof HttpError || isRedirect(c, error))) throw error;
        if (c.res.bytes()) throw error;
        undo();
        refusals.push(error instanceof HttpError ? { error } : { answer: error });
      }
    }
    return refuse(refusals);
  };
  either.anyOf = guards;
  either.errors = guards.flatMap((guard) => guard.errors ?? []);
  return named("anyOf", either);
}

function isRedirect(c: Context, thrown: unknown): boolean {
  return thrown instanceof c.redirect("/").constructor;
}

/** Gives the function that undoes what a guard has set before it refused, and gives its headers. */
function checkpoint({ state, res }: Context): () => [string, string][] {
  const { status } = res;
  const members = Object.getOwnPropertyDescriptors(state);
  const headers = [...res.headers];
  return () => {
    for (const name of Object.keys(state)) {
      if (!Object.hasOwn(members, name)) Reflect.deleteProperty(state, name);
    }
    Object.defineProperties(state, members);
    if (res.status !== status) res.status = status;
    const isNew = (pair: readonly string[]): boolean =>
      !headers.some((old) => `${old}` === `${pair}`);
    // The answer still varies by what the guard has read.
    const added = [...res.headers].filter((pair) => pair[0] !== "vary" && isNew(pair));
    const names = new Set(added.map(([name]) => name));
    for (const name of names) res.headers.delete(name);
    for (const [name, value] of headers) if (names.has(name)) res.headers.append(name, value);
    return added;
  };
}

/** Any other refusal says more than a 401, which has the challenges of all guards. */
function refuse(refusals: readonly Refusal[]): unknown {
  const errors = refusals.flatMap((each) => ("error" in each ? [each.error] : []));
  const telling = errors.find(({ status }) => status !== 401);
  if (telling) throw telling;
  const answered = refusals.find((each) => "answer" in each);
  if (answered) return answered.answer;
  const challenges = errors.flatMap(({ headers = {} }) =>
    Object.entries(headers).flatMap(([name, value]) =>
      /^www-authenticate$/i.test(name) ? value : [],
    ),
  );
  const { detail, code, type, values, extensions, cause } = errors[0] as HttpError;
  const headers =
    challenges.length > 0 ? { "www-authenticate": [...new Set(challenges)] } : undefined;
  throw new HttpError(401, detail, { code, type, values, extensions, cause, headers });
}
