import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import ignore from "ignore";
import mime from "mime";
import { HttpError } from "../../core/errors/http-error.js";
import { notFound } from "../../core/errors/library-error.js";
import type { Context } from "../../core/request/context.js";
import { foldersOf } from "../../drivers/export/file-name.js";
import { Hosting } from "../../drivers/export/hosting.js";
import { encodePath, type Host } from "../../drivers/export/hosts.js";
import { staysInside } from "../../drivers/export/manifest.js";
import { headersFor } from "../../drivers/export/rules.js";
import { Folder } from "../../drivers/node/folder.js";
import { isAbsent } from "../../drivers/node/fs-call.js";
import { OpenFile } from "../../drivers/node/open-file.js";
import { sendFile } from "../../drivers/node/send-file.js";
import { Handler } from "../../handler.js";
import { BYTES, withCharset } from "../../util/media-types.js";

/** A folder on a host. Its rules are read for each request, so that a new export shows at once. */
export class HostPreview {
  readonly #path: string;
  readonly #folder: Folder;
  readonly #host: Host;
  readonly #root: string;

  constructor(path: string, host: Host, root: string) {
    this.#path = path;
    this.#host = host;
    this.#root = root;
    // Netlify's uploads leave dotfiles out. The other hosts publish them, but for ours.
    const takesDotfiles = host.target !== undefined && host.target !== "netlify";
    this.#folder = new Folder(
      path,
      (name) => takesDotfiles && !/^\.(wholly-|assetsignore$|git)/.test(name),
    );
  }

  get app(): Handler {
    const app = new Handler();
    app.get("/{*path}", (c) => this.#answer(c));
    return app;
  }

  /** Whether the host has a file or a redirect for a path. */
  serves(path: string): boolean {
    return this.#hosting().answer(path).status !== 404;
  }

  /** The outermost path that leads to a page. Where `basePath` is a folder, the root is none. */
  entrance(files: readonly string[]): string {
    const hosting = this.#hosting();
    const depthOf = (path: string): number => path.replace(/\/$/, "").split("/").length;
    const pages = files
      .filter((file) => file.endsWith(".html") && !/(^|\/)404\.html$/.test(file))
      .flatMap((file) => [...foldersOf(file).map((folder) => `${folder}/`), file]);
    const paths = [...new Set(["", ...pages])]
      .map((path) => `${this.#root}/${encodePath(path)}`)
      .sort((a, b) => depthOf(a) - depthOf(b));
    const works = (path: string): boolean => (hosting.follow(path).answer?.status ?? 404) < 400;
    return paths.find(works) ?? `${this.#root}/`;
  }

  #hosting(): Hosting {
    const { target, redirectsFile } = this.#host;
    const rules = redirectsFile && target !== "s3" ? this.#read(redirectsFile) : "";
    const unpublished = ignore().add(target === "cloudflare" ? this.#read(".assetsignore") : "");
    const has = (file: string): boolean => this.#has(file) && !unpublished.ignores(file);
    return new Hosting(this.#host, this.#root, has, rules);
  }

  async #answer(c: Context): Promise<unknown> {
    const host = this.#host;
    const { pathname, search } = c.url;
    let { status, file, location } = this.#hosting().answer(pathname);
    if (host.target === "s3" && status === 200) {
      location = this.#read(host.redirectsFile as string)
        .split("\n")
        .find((line) => line.startsWith(`${file}\t`))
        ?.split("\t")[1];
      if (location !== undefined) status = 301;
    }
    if (status === 200 && location !== undefined)
      throw new HttpError(501, `The host fetches this from ${location}, and a preview does not.`);
    const entry =
      file !== undefined &&
      location === undefined &&
      (await this.#folder.findFile(file.split("/")));
    if (location === undefined && !entry) throw notFound();

    const { headers } = c.res;
    c.res.status = status;
    if (location !== undefined) {
      headers.set(
        "location",
        location.includes("?") ? location : location.replace(/(?=#|$)/, () => search),
      );
    } else {
      headers.set(
        "content-type",
        withCharset((/\.[^/]+$/.test(file as string) && mime.getType(file as string)) || BYTES),
      );
      headers.set(
        "cache-control",
        host.readsRules ? "public, max-age=0, must-revalidate" : "no-cache",
      );
    }
    for (const [name, value] of host.readsRules
      ? headersFor(pathname, this.#read("_headers"), host)
      : []) {
      if (value === undefined) headers.delete(name);
      else headers.set(name, value);
    }
    if (!entry) return undefined;
    const opened = await OpenFile.open(entry.path);
    if (opened === undefined) throw notFound();
    return sendFile(c, opened);
  }

  #has(file: string): boolean {
    if (!staysInside(file) || file.startsWith(".wholly-")) return false;
    if (this.#host.readsRules && /^(_headers|_redirects|\.assetsignore)$/.test(file)) return false;
    try {
      return statSync(join(this.#path, file)).isFile();
    } catch (error) {
      if (isAbsent(error)) return false;
      throw error;
    }
  }

  #read(name: string): string {
    const path = join(this.#path, name);
    return statSync(path, { throwIfNoEntry: false })?.isFile()
      ? new TextDecoder().decode(readFileSync(path))
      : "";
  }
}
