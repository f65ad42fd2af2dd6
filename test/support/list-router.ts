import { compile, match } from "path-to-regexp";

/** The least that a router can be: a list of path-to-regexp matchers, most specific first. */
export class ListRouter {
  entries = [];

  add(route) {
    const shape = route.pattern.replace(/([:*])\w+/g, "$1");
    const twin = this.entries.find(
      (entry) =>
        entry.shape === shape &&
        entry.route.host === route.host &&
        entry.route.methods.some((method) => route.methods.includes(method)),
    );
    if (twin) throw new Error(`${route.pattern} repeats ${twin.route.pattern}`);
    const test = match(route.pattern, { sensitive: true, trailing: false, encodePath: encodeURI });
    const kinds = shape
      .split("/")
      .map((part) => ({ ":": 2, "*": 3 })[part] ?? Number(/[:*]/.test(part)));
    const rank = [
      Number(!route.host),
      Number(route.host?.[0] === "*"),
      ...kinds,
      Number(route.methods[0] === "*"),
    ];
    this.entries.push({ route, shape, test, rank: rank.join("") });
    this.entries.sort((a, b) => a.rank.localeCompare(b.rank));
  }

  match(method, path, host) {
    for (const { route, test } of this.entries) {
      if (!route.methods.includes(method) && !route.methods.includes("*")) continue;
      if (
        route.host &&
        !(route.host[0] === "*" ? host.endsWith(route.host.slice(1)) : host === route.host)
      )
        continue;
      const found = test(path);
      if (found) return { route, params: found.params };
    }
  }
}

export class BuildingListRouter extends ListRouter {
  build(route, params) {
    return compile(route.pattern)(params);
  }
}
