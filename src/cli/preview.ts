import { statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import mime from "mime";
import { Handler } from "../app/handler.js";
import { notFound } from "../errors/library-error.js";
import { hostedFiles } from "../export/links.js";
import { readManifest } from "../export/manifest.js";
import { Folder } from "../node/folder.js";
import { sendFile } from "../node/send-file.js";
import type { Context } from "../request/context.js";
import { raw } from "../response/html.js";
import { BYTES, withCharset } from "../response/media-types.js";
import type { RedirectStatus } from "../response/redirect.js";
import { tryDecode } from "../routing/url.js";
import { Failure, parseCall, wholeNumber } from "./command.js";
import { listen } from "./serve.js";

export const help = `Usage: wholly preview [folder] [options]

Serves an export (default: dist-export) as a static host would, with its
_redirects and 404.html.

  --port <port>     Default: the PORT variable, else 3000
  --host <address>  Default: 127.0.0.1

Example:
  wholly preview dist-export --port 8080`;

export async function run(args: string[]): Promise<undefined> {
  const flagTypes = { port: { type: "string" }, host: { type: "string" } } as const;
  const { target, flags } = parseCall(args, flagTypes, { name: "folder", fallback: "dist-export" });
  const port = wholeNumber("port", flags.port, 0, 65_535);
  if (!statSync(target, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Failure(`Cannot find the folder ${target}. Run wholly export first.`);
  }
  const { basePath } = readManifest(target);
  const folder = new Folder(target);
  const app = new Handler({ basePath });
  app.get("/{*path}", (c) => host(c, folder));
  const url = await listen(app, { port, host: flags.host ?? "127.0.0.1", drainDelay: 0 });
  console.log(`Previewing ${target} at ${url}${basePath}/`);
}

async function host(c: Context, folder: Folder): Promise<unknown> {
  const rule = await redirectRule(folder, c.url.pathname);
  if (rule) return c.redirect(rule.to, rule.status);
  for (const name of hostedFiles(c.path)) {
    const file = await folder.findFile(name.split("/"));
    if (file === undefined) continue;
    const { pathname, search } = c.url;
    const isFolder = name === `${tryDecode(c.path.slice(1))}/index.html`;
    if (isFolder) return c.redirect(`${pathname}/${search}`, 301);
    c.res.headers.set("content-type", withCharset(mime.getType(name) ?? BYTES));
    c.res.headers.set("cache-control", "no-cache");
    return sendFile(c, file);
  }
  // The nearest 404.html is the one in the reader's locale.
  const page =
    (await folder.findFile([c.path.split("/")[1] ?? "", "404.html"])) ??
    (await folder.findFile(["404.html"]));
  if (page === undefined) throw notFound();
  c.res.status = 404;
  return raw(await readFile(page.path, "utf8"));
}

async function redirectRule(
  folder: Folder,
  path: string,
): Promise<{ to: string; status: RedirectStatus } | undefined> {
  const file = await folder.findFile(["_redirects"]);
  const lines = file ? (await readFile(file.path, "utf8")).split("\n") : [];
  const bare = (url: string): string | undefined => tryDecode(url)?.replace(/\/$/, "");
  const [, to, status] =
    lines
      .map((line) => line.trim().split(/\s+/))
      .find(([from = "", target]) => target && bare(from) === bare(path)) ?? [];
  return to === undefined
    ? undefined
    : { to, status: Number.parseInt(status ?? "301", 10) as RedirectStatus };
}
