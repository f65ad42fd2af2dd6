import { chmodSync } from "node:fs";
import { join } from "node:path";
import { type ExportChanges, ExportError } from "../../drivers/export/exporter.js";
import {
  FileSystemExporter,
  type FileSystemExporterOptions,
} from "../../drivers/export/file-system.js";
import { toBytes } from "../../util/bytes.js";
import { BYTES } from "../../util/media-types.js";
import { Failure } from "../command.js";
import type { OutputFile } from "./targets.js";

/** The output folder. As for an export, it changes all at once, and only in files that a build wrote. */
export class Output {
  /** The bytes of each part, in the order of their first files. */
  readonly parts: Map<string, number> = new Map();
  readonly #folder: string;
  readonly #exporter: FileSystemExporter;
  readonly #isCheck: boolean;
  readonly #partOf = new Map<string, string>();
  readonly #executables: string[] = [];

  constructor(folder: string, options: FileSystemExporterOptions) {
    this.#folder = folder;
    this.#isCheck = options.check === true;
    this.#exporter = new FileSystemExporter(folder, options);
    asFailures(() => this.#exporter.begin({ basePath: "" }));
  }

  /** `part` is what the report counts them under. Copies may overlap, and then the first counts. */
  add(files: Iterable<OutputFile>, part: string, isCopy = false): void {
    for (const { path, body, isExecutable } of files) {
      const earlier = this.#partOf.get(path);
      if (earlier === "" && isCopy) continue;
      if (earlier !== undefined)
        throw new Failure(
          `The build needs ${path} for itself, but the project has such a file to copy. Rename it.`,
        );
      const bytes = toBytes(body);
      asFailures(() => this.#exporter.write({ path, body: bytes, type: BYTES }));
      this.#partOf.set(path, isCopy ? "" : part);
      this.parts.set(part, (this.parts.get(part) ?? 0) + bytes.length);
      if (isExecutable) this.#executables.push(path);
    }
  }

  keeps(path: string): boolean {
    return this.#exporter.keeps(path);
  }

  commit(): ExportChanges {
    const changes = asFailures(() => this.#exporter.commit());
    for (const path of this.#isCheck ? [] : this.#executables)
      chmodSync(join(this.#folder, path), 0o755);
    return changes;
  }

  abort(): void {
    this.#exporter.abort();
  }
}

function asFailures<Result>(step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    const { message } = cause as Error;
    const text =
      cause instanceof ExportError
        ? message.replace(/\bexport\b/gi, (word) => (word[0] === "E" ? "Build" : "build"))
        : message;
    throw new Failure(text.replace("no export wrote", "no build wrote"), { cause });
  }
}
