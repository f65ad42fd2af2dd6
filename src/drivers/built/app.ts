import { hasCore } from "../../core/setup/core.js";
import type { Handler } from "../../handler.js";

/** The app in a module's default export. `languages` are those that the build has kept, if not all. */
export function builtApp(exported: unknown, languages?: readonly string[]): Handler {
  // Compiled CommonJS nests its default export once more.
  const app = [exported, Object(exported).default].find(hasCore);
  if (app === undefined) throw new TypeError("The app's default export is not a Handler.");
  const missing = app.core.locales.all.find((locale) => languages?.includes(locale) === false);
  if (missing === undefined) return app as Handler;
  throw new Error(
    `The app has the locale ${missing}, but was built for ${languages?.join(", ")}. Write the whole list where locales is declared, and build again.`,
  );
}
