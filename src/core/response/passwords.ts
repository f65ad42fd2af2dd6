import { Parser } from "htmlparser2";
import type { Html } from "./html.js";

/** The names of a page's password fields. It is a file of its own so that the parser loads on first use. */
export function passwordsIn(page: Html): Set<string> {
  const names = new Set<string>();
  const onopentag = (
    _: string,
    { type = "", autocomplete = "", name }: Record<string, string>,
  ): void => {
    if (name !== undefined && /password/i.test(type + autocomplete)) names.add(name);
  };
  new Parser({ onopentag }).end(`${page}`);
  return names;
}
