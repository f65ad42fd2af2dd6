import type { Token } from "path-to-regexp";
import { fillPattern } from "../../util/pattern/fill.js";
import type { Params, ParamValues } from "../../util/pattern/params.js";
import { keysOf, parsePattern, variantsOf } from "../../util/pattern/parse.js";
import { describeRoute, type Route } from "./route.js";
import type { Builder, Match, Router, Walker } from "./router.js";
import { search, TreeNode } from "./tree.js";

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
      const earlier = leaves.get(method)?.route;
      if (earlier === undefined) continue;
      throw new Error(
        `The route ${describeRoute(route)} answers the same requests as ${describeRoute(earlier)}. Remove or change one of them.`,
      );
    }
    // Where two readings of one pattern end at the same node, the earlier one stays.
    for (const { leaves, method, leaf } of ends.reverse()) leaves.set(method, leaf);
    this.#tokens.set(route, tokens);
  }

  match(method: string, path: string, host = ""): Match | undefined {
    if (host !== "") {
      for (const pattern of hostPatterns(host)) {
        const root = this.#byHost.get(pattern);
        const found = root && matchIn(root, method, path);
        if (found) return found;
      }
    }
    return matchIn(this.#anyHost, method, path);
  }

  build(route: Route, params: ParamValues): string {
    const filled = fillPattern(this.#tokens.get(route) ?? parsePattern(route.pattern), params);
    const back = matchIn(this.#rootOf(route), route.methods[0] as string, filled.path);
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

function matchIn(root: TreeNode, method: string, path: string): Match | undefined {
  const values: (string | string[])[] = [];
  const leaf = search(root, method, path, 1, values);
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
