import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { checkOptionNames } from "../../util/options.js";
import type { ExportChanges, ExportedFile, Exporter } from "./exporter.js";
import type { ExportTarget } from "./hosts.js";
import { inUse } from "./lock.js";
import { Transaction } from "./transaction.js";

/** The options of a `FileSystemExporter`. */
export interface FileSystemExporterOptions {
  /** Overwrites files that no export wrote, where a page needs their name. */
  readonly force?: boolean;
  /** Writes nothing, and fails if the folder is out of date. */
  readonly check?: boolean;
}

/** For the command, which lists each changed file as it comes. */
export const changeListeners: WeakMap<Exporter, (path: string) => void> = new WeakMap();

/**
 * Exports into a folder. A failed export changes nothing, unchanged files are not rewritten, and
 * only files that an export wrote are ever removed.
 *
 * @example
 * const { written, removed } = await app.export(new FileSystemExporter("dist-export"));
 */
export class FileSystemExporter implements Exporter {
  readonly #root: string;
  readonly #options: FileSystemExporterOptions;
  #transaction: Transaction | undefined;

  constructor(folder: string | URL = "dist-export", options: FileSystemExporterOptions = {}) {
    checkOptionNames(options, ["force", "check"], "FileSystemExporter");
    this.#root = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
    this.#options = options;
  }

  begin({ basePath, target }: { readonly basePath: string; readonly target?: ExportTarget }): void {
    const { force = false, check = false } = this.#options;
    if (this.#transaction && !check) throw inUse(this.#root);
    this.#transaction = new Transaction(this.#root, { basePath, target, force, check });
  }

  write(file: ExportedFile): void {
    if (this.#begun().write(file)) changeListeners.get(this)?.(file.path);
  }

  keeps(path: string): boolean {
    return this.#begun().keeps(path);
  }

  commit(): ExportChanges {
    const changes = this.#begun().commit();
    this.#transaction = undefined;
    return changes;
  }

  abort(): void {
    this.#transaction?.abort();
    this.#transaction = undefined;
  }

  #begun(): Transaction {
    if (this.#transaction) return this.#transaction;
    throw new Error("This exporter has not begun. Pass it to app.export(), or call begin() first.");
  }
}
