import { type Application, type Core, hasCore } from "../../core/setup/core.js";

export type BuiltApp = Application & { readonly core: Core };

/** The app in a module's default export. `languages` are those that the build has kept, if not all. */
export function builtApp(exported: unknown, languages?: readonly string[]): BuiltApp {
  // Compiled CommonJS nests its default export once more.
  const app = [exported, Object(exported).default].find(hasCore);
  if (app === undefined) throw new TypeError("The app's default export is not a Handler.");
  const missing = app.core.locales.all.find((locale) => languages?.includes(locale) === false);
  if (missing === undefined) return app as BuiltApp;
  throw new Error(
    `The app has the locale ${missing}, but was built for ${languages?.join(", ")}. Write the whole list where locales is declared, and build again.`,
  );
}
