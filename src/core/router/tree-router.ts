import type { Token } from "path-to-regexp";
import { describeRoute } from "../../util/describe-route.js";
import { Compound } from "../../util/pattern/compound.js";
import { fillPattern } from "../../util/pattern/fill.js";
import type { Params, ParamValues } from "../../util/pattern/params.js";
import {
  keysOf,
  type Piece,
  parsePattern,
  type Variant,
  variantsOf,
} from "../../util/pattern/parse.js";
import type { Route } from "./route.js";
import type { Builder, Choose, Match, Router, Walker } from "./router.js";

/**
 * The default router: a tree of path segments, so matching costs the same however many routes
 * there are. Literal beats parameter beats wildcard, in any order of registration.
 */
export class TreeRouter implements Router, Builder, Walker {
  readonly #anyHost = new TreeNode();
  readonly #byHost = new Map<string, TreeNode>();
  readonly #tokens = new Map<Route, readonly Token[]>();

  add(route: Route): void {
    const tokens = parsePattern(route.pattern);
    const root = this.#rootOf(route);
    const ends = variantsOf(tokens).flatMap((variant) => {
      const leaf = { route, names: keysOf(variant.flat()).map((key) => key.name) };
      const { leaves } = root.grow(variant);
      return route.methods.map((method) => ({ leaves, method, leaf }));
    });
    for (const { leaves, method } of ends) {
      const earlier = leaves.get(method)?.find((leaf) => overlap(leaf.route, route))?.route;
      if (earlier === undefined) continue;
      throw new Error(
        `The route ${describeRoute(route)} answers the same requests as ${describeRoute(earlier)}. Remove or change one of them.`,
      );
    }
    // Where two readings of one pattern end at the same node, the earlier one stays.
    for (const { leaves, method, leaf } of ends) {
      const others = leaves.get(method) ?? [];
      if (others.at(-1)?.route !== route) leaves.set(method, [...others, leaf]);
    }
    this.#tokens.set(route, tokens);
  }

  match(method: string, path: string, host = "", choose?: Choose): Match | undefined {
    if (host !== "") {
      for (const pattern of hostPatterns(host)) {
        const root = this.#byHost.get(pattern);
        const found = root && matchIn(root, method, path, choose);
        if (found) return found;
      }
    }
    return matchIn(this.#anyHost, method, path, choose);
  }

  build(route: Route, params: ParamValues, choose?: Choose): string {
    const filled = fillPattern(this.#tokens.get(route) ?? parsePattern(route.pattern), params);
    const back = matchIn(this.#rootOf(route), route.methods[0] as string, filled.path, choose);
    if (back !== undefined && back.route !== route) {
      throw new TypeError(`${filled.path} would lead to ${describeRoute(back.route)}`);
    }
    if (JSON.stringify(back?.params) !== JSON.stringify(filled.params)) {
      throw new TypeError(`${filled.path} would not match back to the same values`);
    }
    return filled.path;
  }

  walk(): Iterable<Route> {
    return [...this.#tokens.keys()];
  }

  #rootOf({ host }: Route): TreeNode {
    if (host === undefined) return this.#anyHost;
    const root = this.#byHost.get(host) ?? new TreeNode();
    this.#byHost.set(host, root);
    return root;
  }
}

/** Whether two routes share a locale. One without locales is there for every reader. */
function overlap({ locales: some }: Route, { locales: others }: Route): boolean {
  return !some?.length || !others?.length || some.some((locale) => others.includes(locale));
}

function matchIn(
  root: TreeNode,
  method: string,
  path: string,
  choose: Choose | undefined,
): Match | undefined {
  const values: (string | string[])[] = [];
  const leaf = search(root, method, path, 1, values, choose);
  if (leaf === undefined) return undefined;
  const params: Params = {};
  for (let at = 0; at < values.length; at++) {
    params[leaf.names[at] as string] = values[at] as string | string[];
  }
  return { route: leaf.route, params };
}

/** The patterns that cover a host, most specific first. */
function* hostPatterns(host: string): Iterable<string> {
  yield host;
  for (let dot = host.indexOf(".", 1); dot !== -1; dot = host.indexOf(".", dot + 1)) {
    yield `*${host.slice(dot)}`;
  }
}

/** A route at the end of a branch, with the names of the values gathered on the way there. */
interface Leaf {
  readonly route: Route;
  readonly names: readonly string[];
}

interface CompoundBranch {
  readonly compound: Compound;
  readonly node: TreeNode;
}

/** Sibling branches. They are sorted when next searched, so that adding many takes linear time. */
class Branches {
  readonly #byShape = new Map<string, CompoundBranch>();
  #sorted: CompoundBranch[] | undefined;

  get inOrder(): readonly CompoundBranch[] {
    this.#sorted ??= [...this.#byShape.values()].sort((a, b) => a.compound.compare(b.compound));
    return this.#sorted;
  }

  nodeFor(segments: Variant): TreeNode {
    const compound = new Compound(segments);
    const branch = this.#byShape.get(compound.shape) ?? { compound, node: new TreeNode() };
    this.#byShape.set(compound.shape, branch);
    this.#sorted = undefined;
    return branch.node;
  }
}

/** One segment's worth of choices. The fields stand in the order in which they are tried. */
class TreeNode {
  literals: Map<string, TreeNode> | undefined;
  mixed: Branches | undefined;
  param: TreeNode | undefined;
  tails: Branches | undefined;
  wildcard: TreeNode | undefined;
  /** By method. Routes for different locales can end at one node. */
  readonly leaves = new Map<string, Leaf[]>();

  /** The node at the end of a variant, made if need be. */
  grow(variant: Variant): TreeNode {
    const [segment, ...rest] = variant;
    if (segment === undefined) return this;
    if (segment.some((piece) => piece.type === "wildcard")) return this.#growTail(variant);
    return this.#growSegment(segment).grow(rest);
  }

  #growSegment(segment: Piece[]): TreeNode {
    if (segment.every((piece) => piece.type === "text")) {
      const text = segment.map((piece) => piece.value).join("");
      const node = this.literals?.get(text) ?? new TreeNode();
      this.literals ??= new Map();
      this.literals.set(text, node);
      return node;
    }
    if (segment.length > 1) {
      this.mixed ??= new Branches();
      return this.mixed.nodeFor([segment]);
    }
    this.param ??= new TreeNode();
    return this.param;
  }

  #growTail(segments: Variant): TreeNode {
    if (segments.length > 1 || segments.flat().length > 1) {
      this.tails ??= new Branches();
      return this.tails.nodeFor(segments);
    }
    this.wildcard ??= new TreeNode();
    return this.wildcard;
  }
}

/**
 * Searches depth first from the segment at `start`, and leaves the captured values in `values`.
 * It walks the path by index, so a request allocates no list of segments.
 */
function search(
  node: TreeNode,
  method: string,
  path: string,
  start: number,
  values: (string | string[])[],
  choose: Choose | undefined,
): Leaf | undefined {
  if (start > path.length) return leafOf(node, method, choose);
  const slash = path.indexOf("/", start);
  const end = slash === -1 ? path.length : slash;
  const segment = decode(path.slice(start, end));
  const depth = values.length;

  const literal = node.literals?.get(segment);
  if (literal !== undefined) {
    const leaf = search(literal, method, path, end + 1, values, choose);
    if (leaf !== undefined) return leaf;
  }
  if (node.mixed !== undefined) {
    for (const branch of node.mixed.inOrder) {
      if (!branch.compound.capture([segment], values)) continue;
      const leaf = search(branch.node, method, path, end + 1, values, choose);
      if (leaf !== undefined) return leaf;
      values.length = depth;
    }
  }
  if (node.param !== undefined && segment !== "") {
    values.push(segment);
    const leaf = search(node.param, method, path, end + 1, values, choose);
    if (leaf !== undefined) return leaf;
    values.pop();
  }
  if (node.tails === undefined && node.wildcard === undefined) return undefined;
  return searchTail(node, method, path.slice(start), values, choose);
}

function searchTail(
  node: TreeNode,
  method: string,
  rest: string,
  values: (string | string[])[],
  choose: Choose | undefined,
): Leaf | undefined {
  if (rest === "") return undefined;
  const segments = rest.split("/").map(decode);
  for (const branch of node.tails?.inOrder ?? []) {
    const leaf = leafOf(branch.node, method, choose);
    if (leaf !== undefined && branch.compound.capture(segments, values)) return leaf;
  }
  const leaf = node.wildcard && leafOf(node.wildcard, method, choose);
  if (leaf !== undefined) values.push(segments);
  return leaf;
}

function leafOf(
  { leaves }: TreeNode,
  method: string,
  choose: Choose | undefined,
): Leaf | undefined {
  return chosen(leaves.get(method), choose) ?? chosen(leaves.get("*"), choose);
}

function chosen(leaves: Leaf[] | undefined, choose: Choose | undefined): Leaf | undefined {
  if (leaves === undefined || choose === undefined) return leaves?.[0];
  const route = choose(leaves.map((leaf) => leaf.route));
  return leaves.find((leaf) => leaf.route === route);
}

function decode(segment: string): string {
  return segment.includes("%") ? decodeURIComponent(segment) : segment;
}
