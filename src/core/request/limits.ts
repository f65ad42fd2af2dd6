/** The bounds on one request and its response. Sizes are in bytes. */
export interface Limits {
  /** A request body, after inflating. Default 1 MiB. */
  readonly body: number;
  /** A whole multipart body, files included, where uploads are read. Default 32 MiB. */
  readonly multipart: number;
  /** Fields in a form or a query. Default 1,000. */
  readonly fields: number;
  /** Nesting in JSON, XML or a field's name. Default 64. */
  readonly depth: number;
  /** A buffered response. Default 64 MiB. */
  readonly response: number;
}

const MIB = 1024 * 1024;

export const DEFAULT_LIMITS: Limits = {
  body: MIB,
  multipart: 32 * MIB,
  fields: 1000,
  depth: 64,
  response: 64 * MIB,
};

/** Lays some limits over others, refusing values that would switch a limit off by accident. */
export function mergeLimits(base: Limits, overrides: Partial<Limits> | undefined): Limits {
  if (overrides === undefined) return base;
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(base, name)) {
      throw new TypeError(`There is no limit "${name}". Use ${Object.keys(base).join(", ")}.`);
    }
    if (typeof value !== "number" || !(value >= 0)) {
      throw new TypeError(`limits.${name} must be a number, zero or more, but is "${value}".`);
    }
  }
  return { ...base, ...Object.fromEntries(given) };
}
