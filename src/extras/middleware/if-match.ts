import { type Context, defineError, HttpError, type Middleware } from "../../index.js";
import { isSafe } from "./methods.js";

type Version = string | number | null | undefined;

const Required = defineError({ status: 428, description: "If-Match is missing." });
const Changed = defineError({ status: 412, detail: "error.preconditionFailed" });

/**
 * Lets a write pass only with the resource's current tag in `If-Match`: 428 without, and 412 with
 * another. `current` gives that tag, quoted or not, or nothing if the resource does not exist.
 *
 * @example
 * const unchanged = ifMatch(async (c) => (await notes.find(String(c.params.id)))?.version);
 * app.put("/notes/:id", { use: [unchanged] }, (c) => notes.save(c.params.id, c.state.version));
 */
export function ifMatch<Needs extends object = object>(
  current: (c: Context<Needs>) => Version | PromiseLike<Version>,
): Middleware<{ version: string | undefined }, Needs> {
  if (typeof current !== "function")
    throw new TypeError("ifMatch takes a function that gives the current tag.");
  const guard: Middleware<{ version: string | undefined }, Needs> = async (c, next) => {
    if (isSafe(c.method)) return next();
    const sent = c.header("if-match")?.match(/(?:W\/)?"[^"]*"|[^\s,]+/g);
    const creates = c.header("if-none-match")?.trim() === "*";
    if (!sent && !creates)
      throw new HttpError(428, "error.needsHeader", { values: { name: "If-Match" } });
    const found = await current(c as Context<Needs>);
    const version = found === undefined || found === null ? undefined : opaqueOf(`${found}`);
    const matches =
      version !== undefined && sent?.some((tag) => tag === "*" || opaqueOf(tag) === version);
    if ((sent && !matches) || (creates && version !== undefined)) throw new Changed();
    c.state.version = version;
    return next();
  };
  guard.errors = [Required, Changed];
  guard.headers = [
    { name: "If-Match", required: true, description: "The ETag that was last read." },
  ];
  guard.appliesTo = (_, method) => !isSafe(method);
  return guard;
}

/** `compress` and proxies make a tag weak, although it still names the same state of the resource. */
function opaqueOf(tag: string): string {
  return tag.replace(/^(?:W\/)?"(.*)"$/s, "$1");
}
