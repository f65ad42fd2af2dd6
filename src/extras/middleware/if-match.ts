import {
  type Context,
  defineError,
  HttpError,
  type Middleware,
  type RawInput,
} from "../../index.js";
import { named } from "../../util/named.js";
import { isSafe } from "./methods.js";

type Version = string | number | null | undefined;

const Required = defineError({ status: 428, description: "If-Match is missing." });
const Missing = defineError({ status: 404 });
const Changed = defineError({ status: 412, detail: "error.preconditionFailed" });

/**
 * Lets a write pass only with the resource's current tag in `If-Match`: 428 without, and 412 with
 * another. `current` gives that tag, quoted or not, or nothing if the resource does not exist.
 * In `around`, `Params` can name the type of the validated parameters.
 *
 * @example
 * const unchanged = ifMatch(async (c) => (await notes.find(String(c.params.id)))?.version);
 * app.put("/notes/:id", { around: [unchanged] }, (c) => notes.save(c.params.id, c.state.version));
 */
export function ifMatch<Needs extends object = object, Params = RawInput["params"]>(
  current: (
    c: Context<Needs, Omit<RawInput, "params"> & { readonly params: Params }>,
  ) => Version | PromiseLike<Version>,
): Middleware<{ version: string | undefined }, Needs> {
  if (typeof current !== "function")
    throw new TypeError("ifMatch takes a function that gives the current tag.");
  const guard: Middleware<{ version: string | undefined }, Needs> = async (c, next) => {
    if (isSafe(c.method)) return next();
    const [expected, unwanted] = [tagsOf(c, "if-match"), tagsOf(c, "if-none-match")];
    if (!expected && !unwanted) throw missing();
    const found = await current(c as Parameters<typeof current>[0]);
    const version = found === undefined || found === null ? undefined : opaqueOf(`${found}`);
    // A request that would fail anyway ignores its conditions (RFC 9110, 13.2.1).
    const needsResource = c.method === "DELETE" || (c.method === "PATCH" && expected);
    if (version === undefined && needsResource) throw new Missing();
    const names = (tags: readonly string[]): boolean =>
      version !== undefined && tags.some((tag) => tag === "*" || opaqueOf(tag) === version);
    if ((expected && !names(expected)) || (unwanted && names(unwanted))) throw new Changed();
    if (!expected && !unwanted?.includes("*")) throw missing();
    c.state.version = version;
    return next();
  };
  guard.errors = [Required, Missing, Changed];
  guard.headers = [
    {
      name: "If-Match",
      required: false,
      description: "The ETag that was last read. Required, except to create.",
    },
    { name: "If-None-Match", required: false, description: "`*` creates what does not exist yet." },
  ];
  guard.appliesTo = (_, method) => !isSafe(method);
  return named("ifMatch", guard);
}

function tagsOf(c: Context, header: string): string[] | undefined {
  return c.header(header)?.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? undefined;
}

function missing(): HttpError {
  return new HttpError(428, "error.needsHeader", { values: { name: "If-Match" } });
}

/** `compress` and proxies make a tag weak, although it still names the same state of the resource. */
function opaqueOf(tag: string): string {
  return tag.replace(/^(?:W\/)?"(.*)"$/s, "$1");
}
