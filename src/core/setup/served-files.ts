import type { ParamValues } from "../../util/pattern/params.js";

/** What `files()` tells of itself, for the exporter and the command. */
export interface ServedFiles {
  readonly root: string;
  readonly fallback?: string | undefined;
  /** Gives the segments of every file that is served, and tells of the dotfiles that are not. */
  list(onHidden: (path: string) => void): Iterable<readonly string[]>;
  /** Gives the parameters that a URL should have in place of these. */
  inUrl?(pattern: string, params: ParamValues): ParamValues;
}
