import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { acceptedCodings, type Coding } from "../../util/accept-encoding.js";
import { tryDecode } from "../../util/url.js";
import { OpenFile } from "../node/open-file.js";
import { sendFile } from "../node/send-file.js";
import type { Pages } from "./static-pages.js";

/** A response that was made at build time. `head` is a place in the index's `heads`. */
export interface BuiltPage {
  readonly paths: string[];
  readonly status: number;
  readonly head: number;
  readonly file?: string | undefined;
  readonly codings?: readonly Coding[] | undefined;
}

export interface PageIndex {
  readonly heads: readonly Readonly<Record<string, string>>[];
  readonly pages: readonly BuiltPage[];
}

/** The files of a build in a folder: `index.json`, and the bodies by their coding. */
export function diskPages(url: URL): Pages {
  const folder = fileURLToPath(url);
  const { heads, pages }: PageIndex = JSON.parse(readFileSync(join(folder, "index.json"), "utf8"));
  const byPath = new Map(pages.flatMap((page) => page.paths.map((path) => [path, page])));
  const find = (path: string): BuiltPage | undefined => byPath.get(tryDecode(path) ?? path);
  return {
    has: (path) => find(path) !== undefined,
    async answer(c, path) {
      const page = find(path);
      if (page === undefined) return undefined;
      const { status, head, file, codings = [] } = page;
      for (const [name, value] of Object.entries(heads[head] ?? {})) c.res.headers.set(name, value);
      if (file === undefined) return [c.reply(status)];
      c.res.status = status;
      if (codings.length > 0) c.res.headers.append("vary", "Accept-Encoding");
      const accepted = c.header("range") ? [] : acceptedCodings(c.header("accept-encoding") ?? "");
      const coding = accepted.find((each) => codings.includes(each));
      const opened = await OpenFile.open(join(folder, coding ?? "identity", file));
      if (opened === undefined) throw new Error(`The build's file ${file} is missing.`);
      const body = await sendFile(c, opened, coding);
      return [body ?? c.reply(304)];
    },
  };
}
