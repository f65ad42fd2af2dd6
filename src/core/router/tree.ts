import type { Piece, Variant } from "../../util/pattern/parse.js";
import { Compound } from "./compound.js";
import type { Route } from "./route.js";

/** A route at the end of a branch, with the names of the values gathered on the way there. */
export interface Leaf {
  readonly route: Route;
  readonly names: readonly string[];
}

interface CompoundBranch {
  readonly compound: Compound;
  readonly node: TreeNode;
}

/** One segment's worth of choices. The fields stand in the order in which they are tried. */
export class TreeNode {
  literals: Map<string, TreeNode> | undefined;
  mixed: CompoundBranch[] | undefined;
  param: TreeNode | undefined;
  tails: CompoundBranch[] | undefined;
  wildcard: TreeNode | undefined;
  readonly leaves = new Map<string, Leaf>();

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
      this.mixed ??= [];
      return branchFor(this.mixed, [segment]);
    }
    this.param ??= new TreeNode();
    return this.param;
  }

  #growTail(segments: Variant): TreeNode {
    if (segments.length > 1 || segments.flat().length > 1) {
      this.tails ??= [];
      return branchFor(this.tails, segments);
    }
    this.wildcard ??= new TreeNode();
    return this.wildcard;
  }
}

function branchFor(branches: CompoundBranch[], segments: Variant): TreeNode {
  const compound = new Compound(segments);
  const known = branches.find((branch) => branch.compound.shape === compound.shape);
  if (known) return known.node;
  const node = new TreeNode();
  branches.push({ compound, node });
  branches.sort((a, b) => a.compound.compare(b.compound));
  return node;
}

/**
 * Searches depth first from the segment at `start`, and leaves the captured values in `values`.
 * It walks the path by index, so a request allocates no list of segments.
 */
export function search(
  node: TreeNode,
  method: string,
  path: string,
  start: number,
  values: (string | string[])[],
): Leaf | undefined {
  if (start > path.length) return leafOf(node, method);
  const slash = path.indexOf("/", start);
  const end = slash === -1 ? path.length : slash;
  const segment = decode(path.slice(start, end));
  const depth = values.length;

  const literal = node.literals?.get(segment);
  if (literal !== undefined) {
    const leaf = search(literal, method, path, end + 1, values);
    if (leaf !== undefined) return leaf;
  }
  if (node.mixed !== undefined) {
    for (const branch of node.mixed) {
      if (!branch.compound.capture([segment], values)) continue;
      const leaf = search(branch.node, method, path, end + 1, values);
      if (leaf !== undefined) return leaf;
      values.length = depth;
    }
  }
  if (node.param !== undefined && segment !== "") {
    values.push(segment);
    const leaf = search(node.param, method, path, end + 1, values);
    if (leaf !== undefined) return leaf;
    values.pop();
  }
  if (node.tails === undefined && node.wildcard === undefined) return undefined;
  return searchTail(node, method, path.slice(start), values);
}

function searchTail(
  node: TreeNode,
  method: string,
  rest: string,
  values: (string | string[])[],
): Leaf | undefined {
  if (rest === "") return undefined;
  const segments = rest.split("/").map(decode);
  for (const branch of node.tails ?? []) {
    const leaf = leafOf(branch.node, method);
    if (leaf !== undefined && branch.compound.capture(segments, values)) return leaf;
  }
  const leaf = node.wildcard && leafOf(node.wildcard, method);
  if (leaf !== undefined) values.push(segments);
  return leaf;
}

function leafOf(node: TreeNode, method: string): Leaf | undefined {
  return node.leaves.get(method) ?? node.leaves.get("*");
}

function decode(segment: string): string {
  return segment.includes("%") ? decodeURIComponent(segment) : segment;
}
