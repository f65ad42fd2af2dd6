import mime from "mime";
import type { HeaderRecord } from "../../core/response/headers.js";
import { BYTES, essenceOf } from "../../util/media-types.js";
import type { Host } from "./hosts.js";
import {
  formatHeaders,
  type HeaderRule,
  MAX_CLOUDFLARE_HEADER_RULES,
  parseHeaders,
  ruleAt,
} from "./rules.js";

/** The headers that a file keeps on its host. */
type Kept = Readonly<Record<string, string | undefined>>;

/** How the rules for `Cache-Control` are found. */
interface Caching {
  /** Whether a folder's rule may let caches keep its files, and so its 404s, for long. */
  readonly lastsByFolder: boolean;
  /** The values of the patterns that each cover all hashed files of a type. */
  readonly byEnding: ReadonlyMap<string, string>;
}

/** A folder of URLs. Both maps are by the whole path. */
interface Branch {
  readonly leaves: Map<string, Kept>;
  readonly branches: Map<string, Branch>;
  /** The headers of its not-found page. */
  missing?: Kept;
}

/** What belongs to one exchange, or to the host that sends the bytes. */
export const NOT_KEPT =
  /^(accept-ranges|age|connection|content-(encoding|language|length|range)|date|etag|expires|keep-alive|last-modified|location|(x-)?ratelimit.*|server|server-timing|set-cookie|trace(parent|response|state)|vary|x-response-time)$/;

/** A folder's rule also covers its missing pages. They count as this many files, and not as one. */
const WEIGHT_OF_MISSING = 10;

/** How `files` ends a hashed name. A rule can have only one `*`, so each type needs its own. */
const HASHED_ENDING = /\.hashed\.\w+$/;
const DAY = 86_400;

/** Gathers the headers of a site's files, and finds few rules that give each file its own. */
export class SiteHeaders {
  readonly #host: Host;
  readonly #idHeader: string;
  readonly #root: Branch = { leaves: new Map(), branches: new Map() };
  /** Most files have the same headers, which are then held once. */
  readonly #known = new Map<string, Kept>();

  constructor(host: Host, idHeader: string) {
    this.#host = host;
    this.#idHeader = idHeader;
  }

  /** `path` is where the host serves the file. */
  add(path: string, file: string, headers: HeaderRecord, isMissing: boolean): void {
    let branch = this.#root;
    for (let slash = path.indexOf("/", 1); slash !== -1; slash = path.indexOf("/", slash + 1)) {
      const folder = path.slice(0, slash + 1);
      const inner = branch.branches.get(folder) ?? { leaves: new Map(), branches: new Map() };
      branch.branches.set(folder, inner);
      branch = inner;
    }
    const kept = this.#keptOf(headers, file, isMissing);
    if (isMissing) branch.missing = kept;
    else branch.leaves.set(path, kept);
  }

  /** The text of `_headers`, with the site's own rules, which hold where both name a path and a header. */
  format(own: string): string {
    if (this.#host.target === "netlify") joinNamesakes(this.#root);
    const byEnding = this.#host.target === "cloudflare" ? endingsIn(this.#root) : new Map();
    // A pattern keeps a 404 in caches too, so lasting files get their own rules while those fit.
    const narrow = [new Map(), byEnding].map((each) => ({ lastsByFolder: false, byEnding: each }));
    for (const caching of narrow) {
      const rules = this.#rulesWith(own, caching);
      if (rules.size <= MAX_CLOUDFLARE_HEADER_RULES * 0.9) return formatHeaders(rules);
    }
    return formatHeaders(this.#rulesWith(own, { lastsByFolder: true, byEnding }));
  }

  #rulesWith(own: string, { lastsByFolder, byEnding }: Caching): Map<string, HeaderRule> {
    const found = new Map<string, HeaderRule>();
    for (const name of new Set([...this.#known.values()].flatMap(Object.keys))) {
      const isCaching = name === "cache-control";
      const root = isCaching ? withoutEndings(this.#root, byEnding) : this.#root;
      this.#cover(root, "/", name, undefined, found, lastsByFolder || !isCaching);
    }
    // From the outside in, which is the order in which rules take each other's place.
    const keyOf = (path: string): string => path.replace(/\*$/, "");
    const paths = [...found.keys()].sort((a, b) =>
      keyOf(a) === keyOf(b) ? b.length - a.length : keyOf(a) < keyOf(b) ? -1 : 1,
    );
    const rules = new Map(paths.map((path) => [path, found.get(path) as HeaderRule]));
    for (const [ending, value] of [...byEnding].sort()) {
      const rule = ruleAt(rules, `/*${ending}`);
      rule.unset.add("cache-control");
      rule.set.set("cache-control", value);
    }
    const generated = new Set([...rules.values()].flatMap(({ set }) => [...set.keys()]));
    const contested = new Set<string>();
    for (const [path, { set, unset }] of parseHeaders(own)) {
      for (const name of set.keys()) if (generated.has(name)) contested.add(name);
      const rule = ruleAt(rules, path);
      for (const name of unset) {
        rule.set.delete(name);
        rule.unset.add(name);
      }
      for (const [name, value] of set) rule.set.set(name, value);
    }
    // Cloudflare would join the values of two rules, where Netlify lets the later one hold.
    for (const name of this.#host.target === "cloudflare" ? contested : [])
      for (const rule of [...rules.values()].filter(({ set }) => set.has(name)).slice(1))
        rule.unset.add(name);
    return rules;
  }

  /** Only Cloudflare can take a header back, so elsewhere a folder's rule must fit all that is in it. */
  #cover(
    branch: Branch,
    folder: string,
    name: string,
    above: string | undefined,
    rules: Map<string, HeaderRule>,
    mayLast: boolean,
  ): void {
    const write = (
      path: string,
      value: string | undefined,
      inherited: string | undefined,
    ): void => {
      if (value === inherited) return;
      if (inherited !== undefined) ruleAt(rules, path).unset.add(name);
      if (value !== undefined) ruleAt(rules, path).set.set(name, value);
    };
    const mayMix = this.#host.target === "cloudflare" && name !== "content-type";
    const votes = votesIn(branch, name, mayMix);
    const [best, count] = winnerOf(votes);
    const isWorthIt = mayMix ? count > (votes.get(above) ?? 0) + 1 : votes.size === 1 && count > 1;
    // A type for a whole folder would be that of its missing pages too.
    // And Cloudflare would fill in a ":splat".
    const value =
      isWorthIt &&
      (mayLast || !lasts(best)) &&
      !best?.includes(":splat") &&
      (name !== "content-type" || count > WEIGHT_OF_MISSING)
        ? best
        : above;
    write(`${folder}*`, value, above);
    for (const [path, kept] of branch.leaves) write(path, kept[name], value);
    for (const [path, inner] of branch.branches)
      this.#cover(inner, path, name, value, rules, mayLast);
  }

  #keptOf(headers: HeaderRecord, file: string, isMissing: boolean): Kept {
    const entries = Object.entries(headers).flatMap(([name, given]): [string, string][] => {
      let value = [given ?? []].flat().join(", ");
      if (name === "access-control-expose-headers")
        value = value
          .split(/,\s*/)
          .filter((each) => each !== this.#idHeader)
          .join(", ");
      // Hosts revalidate by default, and know the usual types by their extensions.
      const isImplied =
        name === "cache-control"
          ? isMissing || value === "no-cache"
          : name === "content-type" && isImpliedType(value, file);
      return isImplied || value === "" || name === this.#idHeader || NOT_KEPT.test(name)
        ? []
        : [[name, value]];
    });
    const key = JSON.stringify(entries);
    const kept =
      this.#known.get(key) ?? Object.assign(Object.create(null), Object.fromEntries(entries));
    this.#known.set(key, kept);
    return kept;
  }
}

function* leavesIn({ leaves, branches }: Branch): Generator<[path: string, kept: Kept]> {
  yield* leaves;
  for (const inner of branches.values()) yield* leavesIn(inner);
}

/** The endings of hashed names whose files all have one `Cache-Control`, with that value. */
function endingsIn(root: Branch): Map<string, string> {
  const values = new Map<string, Set<string | undefined>>();
  for (const [path, kept] of leavesIn(root)) {
    const ending = HASHED_ENDING.exec(path)?.[0];
    if (ending) values.set(ending, (values.get(ending) ?? new Set()).add(kept["cache-control"]));
  }
  return new Map(
    [...values].flatMap(([ending, [value, ...others]]) =>
      value !== undefined && others.length === 0 ? [[ending, value] as const] : [],
    ),
  );
}

function withoutEndings(branch: Branch, endings: ReadonlyMap<string, string>): Branch {
  if (endings.size === 0) return branch;
  const { leaves, branches } = branch;
  return {
    ...branch,
    leaves: new Map(
      [...leaves].filter(([path]) => !endings.has(HASHED_ENDING.exec(path)?.[0] ?? "")),
    ),
    branches: new Map(
      Array.from(branches, ([path, inner]) => [path, withoutEndings(inner, endings)]),
    ),
  };
}

function lasts(cacheControl = ""): boolean {
  return [...cacheControl.matchAll(/max-?age=(\d+)/g)].some(([, age]) => Number(age) > DAY);
}

type Votes = Map<string | undefined, number>;

/** How many files below a folder have each value of a header. One rule can settle an inner folder `asOne`. */
function votesIn(branch: Branch, name: string, asOne: boolean): Votes {
  const votes: Votes = new Map();
  const vote = (value: string | undefined, weight: number): void =>
    void votes.set(value, (votes.get(value) ?? 0) + weight);
  for (const kept of branch.leaves.values()) vote(kept[name], 1);
  if (branch.missing) vote(branch.missing[name], WEIGHT_OF_MISSING);
  for (const inner of branch.branches.values()) {
    const theirs = votesIn(inner, name, asOne);
    if (asOne) vote(winnerOf(theirs)[0], 1);
    else for (const [value, count] of theirs) vote(value, count);
  }
  return votes;
}

function winnerOf(votes: Votes): [value: string | undefined, count: number] {
  return (
    [...votes].sort(([a = "", x], [b = "", y]) => y - x || (a < b ? -1 : 1))[0] ?? [undefined, 0]
  );
}

/** On Netlify, a rule for `/posts/*` covers `/posts` as well. */
function joinNamesakes({ leaves, branches }: Branch): void {
  for (const [folder, inner] of branches) {
    const path = folder.slice(0, -1);
    const kept = leaves.get(path);
    if (kept && leaves.delete(path)) inner.leaves.set(path, kept);
    joinNamesakes(inner);
  }
}

function isImpliedType(type: string, file: string): boolean {
  const known = /\.[^/]+$/.test(file) ? mime.getType(file) : null;
  return essenceOf(type) === (known ?? BYTES) && !/charset=(?!"?utf-8)/i.test(type);
}
