import { joinPatterns, keysOf, parsePattern } from "../../util/pattern/parse.js";
import type { Locales } from "../locales/locales.js";
import type { RouteDefinition } from "../router/route.js";
import type { Entry } from "../router/table.js";
import { checkPrefix, type Scope } from "./scope.js";

/** A route's whole pattern in each of its locales, if its own `paths` or its groups' change any. */
export function pathsOf(
  { locales: own, pattern }: Pick<Entry, "locales" | "pattern">,
  scopes: readonly Scope[],
  definition: RouteDefinition,
  locales: Locales,
  owner: string,
): Readonly<Record<string, string>> | undefined {
  const last = checkPaths(definition.paths, definition.path, locales, owner);
  if (last.size > 0 && own.length === 0)
    throw new TypeError(`${owner} has paths, but no locales. Remove paths or locales: false.`);
  const prefixes = scopes.map(({ prefix, options }) => ({
    prefix,
    paths: checkPaths(options.paths, prefix, locales, `The group ${prefix || "/"}`),
  }));
  if (last.size === 0 && prefixes.every(({ paths }) => paths.size === 0)) return undefined;
  const patterns = own.map((locale) => {
    const parts = prefixes.map(({ prefix, paths }) => checkPrefix(paths.get(locale) ?? prefix));
    return [locale, joinPatterns(parts.join(""), last.get(locale) ?? definition.path)];
  });
  const isTranslated = patterns.some(([, each]) => each !== pattern);
  return isTranslated ? Object.freeze(Object.fromEntries(patterns)) : undefined;
}

/** What a router gets in place of a route with `paths`: one route for each of its patterns. */
export function translationsOf(original: Entry, paths: Readonly<Record<string, string>>): Entry[] {
  const { name, methods, host, definition, meta } = original;
  return Array.from(new Set(Object.values(paths)), (pattern) => ({
    ...{ name, methods, host, definition, meta, pattern, original },
    locales: original.locales.filter((locale) => paths[locale] === pattern),
    url: original.url.bind(original),
  }));
}

/** Gives the patterns by the app's spelling of each locale. */
function checkPaths(
  paths: unknown,
  plain: string,
  locales: Locales,
  owner: string,
): Map<string, string> {
  if (paths === undefined) return new Map();
  if (typeof paths !== "object" || paths === null || Array.isArray(paths))
    throw new TypeError(`${owner}: paths takes patterns by locale, such as { de: "/ueber-uns" }.`);
  const given = Object.entries(paths).filter(([, pattern]) => pattern !== undefined);
  return new Map(
    given.map(([tag, pattern]) => {
      if (typeof pattern !== "string" || !/^(\{*\/|$)/.test(pattern))
        throw new TypeError(`${owner}: paths.${tag} must be a pattern that starts with a slash.`);
      if (parametersOf(pattern) !== parametersOf(plain)) {
        throw new TypeError(
          `${owner}: paths.${tag} must have the same parameters (${parametersOf(plain)}), but ${pattern} has ${parametersOf(pattern)}.`,
        );
      }
      return [locales.subset([tag], `${owner}: paths`)[0] as string, pattern];
    }),
  );
}

/** `c.params` has one type in all locales. */
function parametersOf(pattern: string): string {
  const tokens = parsePattern(pattern);
  const names = keysOf(tokens).map((key) => {
    const text = (key.type === "wildcard" ? "*" : ":") + key.name;
    return tokens.includes(key) ? text : `{${text}}`;
  });
  return names.sort().join(", ") || "none";
}
