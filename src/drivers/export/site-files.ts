import type { PageRequest } from "./channel.js";
import { foldersOf, foldName } from "./file-name.js";

/** Where a file came from. Its body is not kept. */
export interface Source extends PageRequest {
  readonly route: string | undefined;
  /** Whether only a style or a `<meta>` led to it, so that none of its faults fails the export. */
  readonly isMention?: boolean | undefined;
}

interface Claim {
  readonly path: string;
  readonly source: Source;
}

/** The files of the site so far. It refuses names that cannot exist side by side. */
export class SiteFiles {
  readonly #files = new Map<string, Claim>();
  /** Each folder, with the first file inside it. */
  readonly #folders = new Map<string, Claim>();

  get size(): number {
    return this.#files.size;
  }

  has(path: string): boolean {
    return this.sourceOf(path) !== undefined;
  }

  sourceOf(path: string): Source | undefined {
    const claim = this.#files.get(foldName(path));
    return claim?.path === path ? claim.source : undefined;
  }

  claims(): Iterable<Claim> {
    return this.#files.values();
  }

  paths(): string[] {
    return Array.from(this.#files.values(), (claim) => claim.path).sort();
  }

  claim(path: string, source: Source): void {
    const folded = foldName(path);
    const folders = foldersOf(folded);
    const twin = this.#files.get(folded);
    if (twin?.path === path)
      throw new Error(`It needs the file ${path}, and so does ${describe(twin)}.`);
    if (twin) {
      throw new Error(
        `Its file ${path} differs only in letter case from ${twin.path} of ${describe(twin)}.`,
      );
    }
    const inside = this.#folders.get(folded);
    if (inside)
      throw new Error(`It needs the file ${path}, where ${describe(inside)} needs a folder.`);
    const above = folders.map((folder) => this.#files.get(folder)).find(Boolean);
    if (above)
      throw new Error(`It needs the folder ${above.path}, where ${describe(above)} needs a file.`);

    const claim = { path, source };
    this.#files.set(folded, claim);
    for (const folder of folders) if (!this.#folders.has(folder)) this.#folders.set(folder, claim);
  }
}

function describe({ source: { url, route } }: Claim): string {
  return route === undefined ? url : `${url} (route "${route}")`;
}
