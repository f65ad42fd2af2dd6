import type { JsonSchema, SchemaSide } from "../../util/json-schema/describe.js";

interface Entry {
  readonly name: string;
  readonly side: SchemaSide;
  readonly schema: JsonSchema;
}

const PREFIX = "#/components/schemas/";
const PENDING = "#/pending/";

/**
 * The named and recursive schemas of a document. They get their names last, because only then is it
 * known which of them are the same.
 */
export class Components {
  readonly #entries: Entry[] = [];

  /** Takes the parts that a description refers to, and gives what is left of it. */
  adopt({ $schema: _, $defs, definitions, ...root }: JsonSchema, side: SchemaSide): JsonSchema {
    const parts = new Map<string, unknown>();
    for (const [name, part] of Object.entries($defs ?? {})) parts.set(`#/$defs/${name}`, part);
    for (const [name, part] of Object.entries(definitions ?? {}))
      parts.set(`#/definitions/${name}`, part);
    if (JSON.stringify([root, ...parts.values()]).includes('"$ref":"#"')) parts.set("#", root);
    const targets = new Map(
      Array.from(parts.keys(), (key, at) => [key, PENDING + (this.#entries.length + at)]),
    );
    const relink = (part: unknown): JsonSchema =>
      withReferences(
        part,
        (reference) => targets.get(reference) ?? targets.get(unescaped(reference)),
      );
    for (const [reference, part] of parts) {
      this.#entries.push({ name: nameOf(reference), side, schema: relink(part) });
    }
    return relink(parts.has("#") ? { $ref: "#" } : root);
  }

  /** Adds a component of our own, and gives the reference to it. */
  add(name: string, schema: JsonSchema): JsonSchema {
    return { $ref: PENDING + (this.#entries.push({ name, side: "output", schema }) - 1) };
  }

  /** What a schema refers to, or the schema itself. */
  resolve(schema: JsonSchema): JsonSchema {
    const at = indexOf(`${schema.$ref}`);
    return at === undefined ? schema : this.resolve((this.#entries[at] as Entry).schema);
  }

  /** Names the components, and gives them with the paths that now refer to them by name. */
  finish<Paths>(paths: Paths): { paths: Paths; schemas: Record<string, unknown> } {
    const kinds = this.#kinds();
    const entries = this.#entries.map((entry, at) => ({ ...entry, kind: kinds[at] as number }));
    const names = new Map<number, string>();
    const taken = new Set<string>();
    // Responses go first: they are what programs name most, so theirs is the plain name.
    for (const { name, kind } of entries.toSorted((a, b) => b.side.localeCompare(a.side))) {
      if (names.has(kind)) continue;
      let free = name;
      for (let count = 2; taken.has(free); count++) free = `${name}_${count}`;
      taken.add(free);
      names.set(kind, free);
    }
    const named = (reference: string): string | undefined => {
      const at = indexOf(reference);
      return at === undefined ? undefined : PREFIX + names.get(kinds[at] as number);
    };
    const schemas = new Map<string, unknown>();
    // Where both sides share one, that of the request stands, since it allows unknown members.
    for (const { kind, side, schema } of entries) {
      const name = names.get(kind) as string;
      if (side === "input" || !schemas.has(name)) schemas.set(name, withReferences(schema, named));
    }
    return { paths: withReferences(paths, named) as Paths, schemas: Object.fromEntries(schemas) };
  }

  /** A number for each entry, the same for those of one name and shape, however they refer to each other. */
  #kinds(): number[] {
    let kinds = this.#entries.map(() => 0);
    for (let before = 0, count = 1; count > before; ) {
      const known = new Map<string, number>();
      const earlier = kinds;
      kinds = this.#entries.map(({ name, schema }) => {
        const key = JSON.stringify([name, schema], (keyword, value) => {
          if (keyword === "additionalProperties" && value === false) return undefined;
          const at = keyword === "$ref" ? indexOf(`${value}`) : undefined;
          return at === undefined ? value : earlier[at];
        });
        if (!known.has(key)) known.set(key, known.size);
        return known.get(key) as number;
      });
      [before, count] = [count, known.size];
    }
    return kinds;
  }
}

function indexOf(reference: string): number | undefined {
  return reference.startsWith(PENDING) ? Number(reference.slice(PENDING.length)) : undefined;
}

/** RFC 6901 */
function unescaped(reference: string): string {
  return decodeURI(reference).replaceAll("~1", "/").replaceAll("~0", "~");
}

/** Validators number the parts that have no name, each time anew. */
function nameOf(reference: string): string {
  const name = reference.replace(/^#(\/[^/]+\/)?/, "");
  return /^(__schema)?\d*$/.test(name) ? "Schema" : name.replace(/[^\w.-]/g, "_");
}

function withReferences(
  value: unknown,
  change: (reference: string) => string | undefined,
): JsonSchema {
  return JSON.parse(JSON.stringify(value), (key, member) =>
    key === "$ref" && typeof member === "string" ? (change(member) ?? member) : member,
  );
}
