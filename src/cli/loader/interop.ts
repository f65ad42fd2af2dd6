import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { throwIfOfMachine } from "../machine.js";

/**
 * A module's exports as its importer sees them, whichever of the two is CommonJS: a missing default is
 * the whole module, and a missing name is looked for in the default.
 */
export function withInterop(exports: unknown, importer?: string): Record<string, unknown> {
  const all = Object(exports) === exports ? Object(exports) : { default: exports };
  return new Proxy(all, {
    get(_, name) {
      if (name === "default") return defaultOf(all, importer);
      // Otherwise `await` would take a module for the promise that it exports.
      if (name === "then" && !Object.hasOwn(all, name)) return undefined;
      if (name in all) return all[name];
      const whole = all.default;
      if (Object(whole) !== whole) return undefined;
      const value = whole[name];
      return typeof value === "function" && !Object.hasOwn(whole, name) ? value.bind(whole) : value;
    },
  });
}

/** Node nests the default of a module that was compiled to CommonJS once more. */
function defaultOf(all: { default?: unknown }, importer: string | undefined): unknown {
  if (!("default" in all)) return all;
  const { __esModule, default: inner } = Object(all.default);
  if (!__esModule || inner === undefined) return all.default;
  return typeof inner === "function" || (importer && !isEsm(importer)) ? inner : all.default;
}

/** Whether Node and tsc take a file for an ES module, by its name or its package. */
export function isEsm(file: string): boolean {
  const letter = /\.([cm])[jt]sx?$/.exec(file)?.[1];
  return letter ? letter === "m" : packageTypeAt(dirname(file)) === "module";
}

const types = new Map<string, unknown>();

function packageTypeAt(folder: string): unknown {
  if (types.has(folder)) return types.get(folder);
  let type: unknown;
  try {
    type = JSON.parse(readFileSync(join(folder, "package.json"), "utf8").trim()).type;
  } catch (error) {
    throwIfOfMachine(error);
    const isTop = folder === dirname(folder) || basename(folder) === "node_modules";
    type = isTop ? undefined : packageTypeAt(dirname(folder));
  }
  types.set(folder, type);
  return type;
}
