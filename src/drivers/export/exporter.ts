import type { Awaitable } from "../../util/awaitable.js";
import type { ExportTarget } from "./hosts.js";
import { asFailure, type ExportFailure, type ExportWarning, formatFindings } from "./report.js";

/** One rendered file of a static site. */
export interface ExportedFile {
  /** Below the site's root, with forward slashes: `about/index.html`. It never leads outside. */
  readonly path: string;
  readonly body: Uint8Array;
  /** The value of `Content-Type`. */
  readonly type: string;
}

/** What an export did to its target, by path. */
export interface ExportChanges {
  readonly written: readonly string[];
  readonly unchanged: readonly string[];
  readonly removed: readonly string[];
}

/** Takes the files of an export. Only `write` is required. */
export interface Exporter {
  /** Before the first file. `basePath` is where the host serves the folder. */
  begin?(site: { readonly basePath: string; readonly target?: ExportTarget }): Awaitable<void>;
  write(file: ExportedFile): Awaitable<unknown>;
  /** Whether the target holds a file of its own at this path, which pages may then link to. */
  keeps?(path: string): boolean;
  /** After the last file, if nothing failed. Without a result, every file counts as written. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function without a return must fit
  commit?(): Awaitable<ExportChanges | void>;
  /** In place of `commit`, or after it threw: discards what `write` was given. */
  abort?(): Awaitable<void>;
}

/** What a kind of finding does to an export. */
export type Severity = "fail" | "warn" | "ignore";

/** The options of `app.export`. */
export interface ExportOptions {
  /** The host to write for. Without one, the files suit a plain file server. */
  readonly target?: ExportTarget;
  /** Whether `/about` becomes `about/index.html` (the default) or `about.html`. */
  readonly layout?: "directory" | "flat";
  /** Whether to follow internal links, and check them. Default `true`. */
  readonly links?: boolean;
  /** For a link that leads to no file. Default `"fail"`. */
  readonly brokenLinks?: Severity;
  /** For a link whose `#fragment` names no element. Default `"fail"`. */
  readonly brokenFragments?: Severity;
  /** For a page that shows a key, or a message in another language. Default `"warn"`. */
  readonly missingMessages?: Severity;
  /** Paths that are neither followed nor checked. A string may end in `*`. */
  readonly ignoreLinks?: readonly (string | RegExp)[];
  /** Where the site will live, such as `https://example.com`. Adds sitemap.xml. */
  readonly baseUrl?: string;
  /** Pages rendered at a time. Default 8. */
  readonly concurrency?: number;
  /** Stops an endless crawl. Default 200,000. */
  readonly maxPages?: number;
  /** Milliseconds that one page may take, stream included. Default 15,000. */
  readonly timeout?: number;
  /** Hears of each file once it is rendered. */
  readonly onProgress?: (progress: { readonly path: string; readonly files: number }) => void;
}

/** The result of a successful export. */
export interface ExportReport extends ExportChanges {
  /** How many URLs were rendered, not counting the not-found pages. */
  readonly pages: number;
  readonly warnings: readonly ExportWarning[];
}

/** An export failed. Its target was left as it was, unless the message says otherwise. */
export class ExportError extends Error {
  override readonly name = "ExportError";
  readonly failures: readonly ExportFailure[];
  readonly warnings: readonly ExportWarning[];

  constructor(failures: readonly ExportFailure[], warnings: readonly ExportWarning[] = []) {
    super(`The export failed.\n\n${formatFindings(failures)}`);
    this.failures = failures.map(asFailure);
    this.warnings = warnings;
  }
}
