import mime from "mime";
import type { Core } from "../../core/setup/core.js";
import type { ExportedPage, ExportHook } from "../../core/setup/export-hook.js";
import { mayBeIgnored } from "../../util/awaitable.js";
import { toBytes } from "../../util/bytes.js";
import { BYTES, withCharset } from "../../util/media-types.js";
import type { ExportedFile } from "./exporter.js";
import { type Findings, findingOf } from "./findings.js";
import { renderPage } from "./render-page.js";
import type { Settings } from "./settings.js";
import type { Source } from "./site-files.js";

/** Bodies beyond this are not kept for the hooks, but made again when one asks. */
const MAX_KEPT = 64 * 2 ** 20;

interface Kept extends Omit<ExportedPage, "body"> {
  readonly source: Source;
  readonly body: Uint8Array | undefined;
}

/** Takes a file whose path is below the app's root. */
type Write = (file: ExportedFile, source: Source) => Promise<unknown>;

/** The `onExport` functions of an app, and the pages that they will read. */
export class Hooks {
  readonly #core: Core;
  readonly #settings: Settings;
  readonly #pages: Kept[] = [];
  #keptBytes = 0;

  constructor(core: Core, settings: Settings) {
    this.#core = core;
    this.#settings = settings;
  }

  /** A file on disk is as quick to read again. */
  add(page: ExportedPage, source: Source, isOnDisk: boolean): void {
    const keeps = !isOnDisk && this.#keptBytes + page.body.length <= MAX_KEPT;
    if (keeps) this.#keptBytes += page.body.length;
    this.#pages.push({ ...page, source, body: keeps ? page.body : undefined });
  }

  async run(write: Write, findings: Findings): Promise<void> {
    this.#pages.sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const hook of this.#core.exportHooks) {
      try {
        await this.#call(hook, write);
      } catch (cause) {
        if (findings.stopsFor(cause)) return;
        findings.fail(findingOf(new Error("onExport failed", { cause }), { route: undefined }));
      }
    }
  }

  async #call(hook: ExportHook, write: Write): Promise<void> {
    let isOver = false;
    // In a row, so that a hook which does not wait for them opens one file at a time.
    let writing: Promise<void> = Promise.resolve();
    try {
      await hook({
        pages: { [Symbol.asyncIterator]: () => this.#read() },
        write({ path, body }) {
          if (isOver) throw new Error(`onExport wrote ${path} after it had ended. Await its work.`);
          const file = fileOf(path, body);
          const source = { url: `${path} of onExport`, route: undefined };
          writing = mayBeIgnored(writing.then(async () => void (await write(file, source))));
          return writing;
        },
      });
    } finally {
      isOver = true;
      await writing;
    }
  }

  async *#read(): AsyncGenerator<ExportedPage> {
    for (const { source, body, ...page } of this.#pages)
      yield { ...page, body: body ? new Uint8Array(body) : await this.#again(source) };
  }

  async #again(source: Source): Promise<Uint8Array> {
    const { status, body, error } = await renderPage(this.#core, source, this.#settings);
    if (status < 300) return body;
    throw new Error(`${source.url} answered ${status} when it was read again`, { cause: error });
  }
}

function fileOf(path: unknown, body: unknown): ExportedFile {
  if (typeof path !== "string" || path.split("/").some((name) => /^\.{0,2}$|\\/.test(name)))
    throw new TypeError(`write needs a path inside the site, such as "a/b.json", not "${path}".`);
  if (typeof body !== "string" && !(body instanceof Uint8Array))
    throw new TypeError(`write needs a string or bytes as the body of ${path}.`);
  const bytes = typeof body === "string" ? toBytes(body) : new Uint8Array(body);
  return { path, body: bytes, type: withCharset(mime.getType(path) ?? BYTES) };
}
