/** A file that an export has made of a route. */
export interface ExportedPage {
  /** Where the host serves it, such as `/blog/about/`. */
  readonly url: string;
  /** Its file below the app's root, such as `about/index.html`. */
  readonly path: string;
  /** The value of `Content-Type`. */
  readonly type: string;
  readonly body: Uint8Array;
}

/** Adds files to an export that are made from its pages, such as a search index. */
export type ExportHook = (site: {
  /** In the order of their paths, without the 404 pages and redirects. */
  readonly pages: AsyncIterable<ExportedPage>;
  /** Adds a file, by its path below the app's root. */
  write(file: { readonly path: string; readonly body: string | Uint8Array }): Promise<void>;
}) => unknown;
