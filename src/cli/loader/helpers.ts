import { createRequire } from "node:module";

/** The helper that oxc's output means by a specifier, if any. The app need not have them installed. */
export function helperFor(specifier: string): unknown {
  const name = /^@oxc-project\/runtime\/helpers\/(\w+)$/.exec(specifier)?.[1];
  if (name === undefined) return undefined;
  const helper = createRequire(import.meta.url)(specifier);
  if (name !== "decorateMetadata") return helper;
  return (key: string, type: unknown) =>
    helper(key, key === "design:paramtypes" ? (type as unknown[]).map(asTsc) : asTsc(type));
}

/** One file does not tell whether an imported name is a class or an enum, but its value does. */
function asTsc(type: unknown): unknown {
  if (type === undefined || typeof type === "function") return type;
  const members = Object.entries(Object(type)).filter(([key]) => Number.isNaN(Number(key)));
  const kinds = [...new Set(members.map(([, value]) => typeof value))].join();
  return kinds === "string" ? String : kinds === "number" ? Number : Object;
}
