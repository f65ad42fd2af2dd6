import { peer } from "./files.js";

interface Scalar {
  readonly type?: string;
  value: unknown;
}

/** The part of the package `yaml` that is used. */
interface Yaml {
  parseDocument(text: string, options: object): { errors: Error[]; toJS(): unknown };
  visit(document: object, visitor: { Scalar(key: unknown, node: Scalar): void }): void;
}

/** The key that each `:symbol` names, by the key that has it for its value. */
export type Links = ReadonlyMap<string, string>;

const SYMBOL = /^:(?:"([^"]+)"|'([^']+)'|([\p{L}_][\p{L}\p{N}_.-]*))$/u;
const MAX_HOPS = 20;

/** A file's data, and the same with Ruby's symbols as symbols. Quoted, `":a"` is none. */
export async function parseYaml(text: string): Promise<[tree: unknown, linked: unknown]> {
  const yaml = await peer<Yaml>("yaml");
  // Ruby's parser takes a key twice, and merges with <<.
  const document = yaml.parseDocument(text, { merge: true, uniqueKeys: false, logLevel: "error" });
  if (document.errors[0]) throw document.errors[0];
  const symbols = new Map<Scalar, string>();
  yaml.visit(document, {
    Scalar(place, node) {
      if (node.type !== "PLAIN" || typeof node.value !== "string") return;
      const name = SYMBOL.exec(node.value)?.slice(1).join("");
      if (name !== undefined && place === "key") node.value = name;
      else if (name !== undefined && place === "value") symbols.set(node, name);
    },
  });
  const tree = document.toJS();
  for (const [node, name] of symbols) node.value = Symbol(name);
  return [tree, symbols.size > 0 ? document.toJS() : {}];
}

export function linksIn(tree: unknown, prefix = ""): Links {
  return new Map(
    Object.entries(tree ?? {}).flatMap(([name, value]): [string, string][] => {
      if (typeof value === "symbol") return [[prefix + name, value.description as string]];
      return typeof value === "object" ? [...linksIn(value, `${prefix}${name}.`)] : [];
    }),
  );
}

/** The messages that a link stands for, by their keys under it: one, or a whole branch. */
export function linkedBy(
  key: string,
  links: Links,
  catalogue: Readonly<Record<string, string>>,
): [key: string, message: string][] {
  const open = new Set<string>();
  const below = (target: string): [rest: string, message: string][] => {
    if (open.has(target) || open.size > MAX_HOPS) return [];
    if (target in catalogue) return [["", catalogue[target] as string]];
    open.add(target);
    const found = Object.entries(catalogue).flatMap(([each, message]): [string, string][] =>
      each.startsWith(`${target}.`) ? [[each.slice(target.length), message]] : [],
    );
    for (const [from, to] of links) {
      if (`${target}.`.startsWith(`${from}.`)) found.push(...below(to + target.slice(from.length)));
      else if (from.startsWith(`${target}.`))
        for (const [rest, message] of below(from))
          found.push([from.slice(target.length) + rest, message]);
    }
    open.delete(target);
    return found;
  };
  return below(key).map(([rest, message]) => [key + rest, message]);
}
