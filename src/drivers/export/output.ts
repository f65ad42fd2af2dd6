import { toBytes } from "../../util/bytes.js";
import { describeError } from "./describe-error.js";
import type { ExportedFile, Exporter } from "./exporter.js";
import { checkPortable } from "./file-name.js";
import type { Findings } from "./findings.js";
import { Hosting } from "./hosting.js";
import type { Has } from "./hosts.js";
import { LARGE } from "./limits.js";
import type { Settings } from "./settings.js";
import { SiteFiles, type Source } from "./site-files.js";

/** The way from a site to its exporter, and what has gone that way. */
export class Output {
  readonly files: SiteFiles = new SiteFiles();
  readonly large = new Map<string, number>();
  bytes = 0;
  /** Whether a file will be in the folder, by this export or as somebody else's. */
  readonly has: Has = (file) => this.files.has(file) || this.#exporter.keeps?.(file) === true;
  readonly #exporter: Exporter;
  readonly #settings: Settings;
  readonly #findings: Findings;

  constructor(exporter: Exporter, settings: Settings, findings: Findings) {
    this.#exporter = exporter;
    this.#settings = settings;
    this.#findings = findings;
  }

  /** The site so far on its host, with the text of its redirect rules. */
  hosting(redirects?: string): Hosting {
    return new Hosting(this.#settings.host, this.#settings.root, this.has, redirects);
  }

  /** Says whether it could. */
  async write(file: ExportedFile, source: Source): Promise<boolean> {
    try {
      await this.#put(file, source);
    } catch (error) {
      if (this.#findings.stopsFor(error)) return false;
      const isOptional =
        source.isMention &&
        (this.files.sourceOf(file.path) !== source || this.#exporter.keeps?.(file.path));
      if (!isOptional) this.#fail(source, error);
      return false;
    }
    this.#settings.onProgress?.({ path: file.path, files: this.files.size });
    return true;
  }

  /** Writes a file about the whole site. Says `false` if the folder keeps somebody else's by that name. */
  async generate(path: string, text: string, type: string): Promise<boolean> {
    const source = { url: `the generated ${path}`, route: undefined };
    try {
      await this.#put({ path, body: toBytes(text), type }, source);
    } catch (error) {
      if (this.#findings.stopsFor(error) || this.#exporter.keeps?.(path)) return false;
      this.#fail(source, error);
    }
    return true;
  }

  #put(file: ExportedFile, source: Source): unknown {
    checkPortable(file.path, this.#settings.host);
    this.files.claim(file.path, source);
    this.bytes += file.body.length;
    if (file.body.length > LARGE) this.large.set(file.path, file.body.length);
    return this.#exporter.write(file);
  }

  #fail({ route, url }: Source, error: unknown): void {
    this.#findings.fail({ kind: "file", route, url, message: describeError(error) });
  }
}
