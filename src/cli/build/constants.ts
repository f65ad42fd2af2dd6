import * as path from "node:path";
import * as url from "node:url";
import type { AnyNode, Node } from "acorn";
import { ancestor } from "acorn-walk";

/** A value that only running the app would tell. */
export const UNKNOWN: unique symbol = Symbol("unknown");

/** Something that this package exports, or a module of Node that reads files. */
export class Export {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/** What gives a name its value, and the part of the code in which the name counts. */
interface Definition {
  readonly scope: Node;
  value(): unknown;
}

const CHANGES_A_LIST = /^(push|unshift|splice)$/;
const SCOPE = /^(Program|BlockStatement|StaticBlock|For\w*Statement|SwitchStatement)$/;

/**
 * Works out the values in a bundle that are plain from its text: literals, constants, and paths made of them.
 * It runs none of the app's code. The bundler has renamed whatever would shadow another name.
 */
export class Constants {
  readonly #definitions = new Map<string, Definition[]>();
  readonly #assignments = new Map<string, AnyNode[]>();
  readonly #globals: Record<string, unknown>;
  readonly #callable: Set<unknown>;
  readonly #visiting = new Set<Definition>();
  #takesDefaults = false;

  /** `functions` are more globals, which are safe to call. */
  constructor(program: Node, functions: Record<string, (...values: never[]) => unknown> = {}) {
    const { join, resolve, dirname } = path;
    const cwd = (): string => process.cwd();
    const { keys, freeze } = Object;
    const __require = (name: string): unknown => moduleOf(name);
    const given = { ...functions, __require };
    this.#globals = { ...given, undefined, URL, JSON, Object: { keys, freeze }, process: { cwd } };
    this.#callable = new Set([
      ...[join, resolve, dirname, url.fileURLToPath, url.pathToFileURL, URL, url.URL],
      ...[cwd, keys, freeze, createRequire, JSON.parse, ...Object.values(given)],
    ]);
    ancestor(program, {
      ImportDeclaration: ({ source, specifiers }) => {
        for (const each of specifiers) {
          const name = each.type === "ImportSpecifier" && Object(each.imported).name;
          const module = moduleOf(`${source.value}`);
          this.#define(each.local.name, program, () => (name ? member(module, name) : module));
        }
      },
      VariableDeclarator: ({ id, init }, _, above) => {
        const scope = above.findLast(({ type }) => SCOPE.test(type)) as Node;
        if (init) this.#bind(id, scope, () => this.valueOf(init));
        else if (id.type === "Identifier") this.#define(id.name, scope, () => undefined, true);
      },
      AssignmentExpression: (node) => this.#noteChange(node.left, node),
      CallExpression: (node) => {
        const { object, property } = Object(node.callee);
        if (CHANGES_A_LIST.test(property?.name)) this.#noteChange(object, node);
        if (object?.name === "Object" && /^(assign|defineProperty)$/.test(property.name))
          this.#noteChange(node.arguments[0], node);
      },
    });
  }

  /** As `valueOf`, but of `process.env.FOLDER ?? "public"` it gives the default. */
  defaultOf(node: AnyNode): unknown {
    this.#takesDefaults = true;
    try {
      return this.valueOf(node);
    } finally {
      this.#takesDefaults = false;
    }
  }

  valueOf(node: AnyNode): unknown {
    switch (node.type) {
      case "Literal":
        return node.value;
      case "Identifier":
        return this.#lookUp(node.name, node);
      case "TemplateLiteral":
        return this.#given(node.expressions, (values) =>
          node.quasis.map(({ value }, at) => `${value.cooked}${values[at] ?? ""}`).join(""),
        );
      case "UnaryExpression":
        return node.operator === "-" ? this.#given([node.argument], ([n]) => -Number(n)) : UNKNOWN;
      case "BinaryExpression":
        return node.operator === "+" ? this.#given([node.left, node.right], joined) : UNKNOWN;
      case "LogicalExpression":
        return this.#takesDefaults && node.operator !== "&&" ? this.valueOf(node.right) : UNKNOWN;
      case "ArrayExpression":
        return this.#given(node.elements, (values) => values);
      case "ObjectExpression":
        return this.#objectOf(node);
      case "MemberExpression": {
        const key = node.computed ? this.valueOf(node.property) : Object(node.property).name;
        return key === UNKNOWN ? UNKNOWN : member(this.valueOf(node.object), `${key}`);
      }
      case "CallExpression":
      case "NewExpression": {
        const callee = this.valueOf(node.callee) as (...values: unknown[]) => unknown;
        if (!this.#callable.has(callee)) return UNKNOWN;
        return this.#given(node.arguments, (values) =>
          node.type === "NewExpression" ? Reflect.construct(callee, values) : callee(...values),
        );
      }
      default:
        return UNKNOWN;
    }
  }

  /** `isBare` is for `let name;`, which counts only if nothing assigns to it. */
  #define(name: string, scope: Node, value: () => unknown, isBare = false): void {
    const only = (): unknown => {
      const [first, ...more] =
        this.#assignments.get(name)?.filter((each) => isWithin(each, scope)) ?? [];
      if (first === undefined) return isBare ? UNKNOWN : value();
      // That is how the bundler writes a constant in a module that is imported on demand.
      const isOnce =
        isBare &&
        more.length === 0 &&
        Object(first).operator === "=" &&
        Object(first).left.name === name;
      return isOnce ? this.valueOf(Object(first).right) : UNKNOWN;
    };
    const all = this.#definitions.get(name) ?? [];
    all.push({ scope, value: only });
    this.#definitions.set(name, all);
  }

  /** A change to `a.b.c` is one to `a`. */
  #noteChange(target: AnyNode | undefined, change: AnyNode): void {
    if (target?.type === "MemberExpression") return this.#noteChange(target.object, change);
    if (target?.type !== "Identifier") return;
    const all = this.#assignments.get(target.name) ?? [];
    all.push(change);
    this.#assignments.set(target.name, all);
  }

  #bind(pattern: AnyNode, scope: Node, value: () => unknown): void {
    if (pattern.type === "Identifier") this.#define(pattern.name, scope, value);
    for (const each of pattern.type === "ObjectPattern" ? pattern.properties : []) {
      if (each.type === "Property" && !each.computed)
        this.#bind(each.value, scope, () => member(value(), Object(each.key).name));
    }
  }

  #lookUp(name: string, place: Node): unknown {
    if (Object.hasOwn(this.#globals, name)) return this.#globals[name];
    const [found, other] =
      this.#definitions.get(name)?.filter(({ scope }) => isWithin(place, scope)) ?? [];
    if (found === undefined || other || this.#visiting.has(found)) return UNKNOWN;
    this.#visiting.add(found);
    try {
      return found.value();
    } finally {
      this.#visiting.delete(found);
    }
  }

  /** Computes a value from others, if all of those are known. */
  #given(nodes: readonly (AnyNode | null)[], compute: (values: unknown[]) => unknown): unknown {
    const values = nodes.flatMap((node) => {
      if (node?.type !== "SpreadElement") return [node ? this.valueOf(node) : undefined];
      const list = this.valueOf(node.argument);
      return Array.isArray(list) ? list : [UNKNOWN];
    });
    try {
      return values.includes(UNKNOWN) ? UNKNOWN : compute(values);
    } catch {
      return UNKNOWN;
    }
  }

  #objectOf({ properties }: AnyNode & { type: "ObjectExpression" }): object {
    let object: Record<string | symbol, unknown> = {};
    for (const each of properties) {
      let added: unknown;
      if (each.type === "SpreadElement") added = this.valueOf(each.argument);
      else {
        const key = each.computed
          ? this.valueOf(each.key)
          : (Object(each.key).name ?? Object(each.key).value);
        added = key === UNKNOWN ? UNKNOWN : { [key]: this.valueOf(each.value) };
      }
      // What is unknown may replace any member before it.
      if (added === UNKNOWN || UNKNOWN in Object(added)) object = { [UNKNOWN]: true };
      object = { ...object, ...Object(added) };
    }
    return object;
  }
}

/** A member of a value from `Constants`. */
export function member(value: unknown, key: string): unknown {
  if (value === UNKNOWN || value === undefined || value === null) return UNKNOWN;
  if (value instanceof Export) return value.name === "" ? new Export(key) : UNKNOWN;
  const object = Object(value);
  if (key in object) return object[key];
  // Of `process` and `Object`, only some members are here.
  return UNKNOWN in object || "cwd" in object || "freeze" in object ? UNKNOWN : undefined;
}

function createRequire(): Export {
  return new Export("require");
}

function moduleOf(specifier: string): unknown {
  const name = specifier.replace(/^node:/, "");
  if (/^(wholly|fs|worker_threads|child_process)($|\/)/.test(name)) return new Export("");
  return { path, url, module: { createRequire } }[name] ?? UNKNOWN;
}

function joined([left, right]: unknown[]): unknown {
  return typeof left === "string" || typeof right === "string" ? `${left}${right}` : UNKNOWN;
}

function isWithin(node: Node, scope: Node): boolean {
  return node.start >= scope.start && node.end <= scope.end;
}
