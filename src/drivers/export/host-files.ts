import { toBytes } from "../../util/bytes.js";
import { HTML, TEXT } from "../../util/media-types.js";
import { stripPrefix } from "../../util/url.js";
import { fileNameOf } from "./file-name.js";
import { type Findings, findingOf } from "./findings.js";
import type { SiteHeaders } from "./headers.js";
import type { Hosting } from "./hosting.js";
import { encodePath, MANIFEST } from "./hosts.js";
import { faultsInName, faultsInRules, limitsReached } from "./limits.js";
import type { Output } from "./output.js";
import {
  catchesItsTarget,
  lineFor,
  type Moved,
  pathAfter,
  redirectPage,
  redirectsFile,
} from "./redirects.js";
import type { Settings } from "./settings.js";

/** Writes what a host needs beside the pages, once all of those are known. */
export class HostFiles {
  readonly moved: Moved[] = [];
  readonly #output: Output;
  readonly #settings: Settings;
  readonly #findings: Findings;
  /** The site's own files of the names that are generated too. */
  readonly #own = new Map<string, string>();
  /** The refresh pages, with where each leads. */
  readonly #refreshing = new Map<string, string>();

  constructor(output: Output, settings: Settings, findings: Findings) {
    this.#output = output;
    this.#settings = settings;
    this.#findings = findings;
  }

  /** Takes a file of the site's if it is to be merged with a generated one. */
  takes(name: string, body: Uint8Array): boolean {
    const { redirectsFile, readsRules, target } = this.#settings.host;
    const isMerged =
      name === redirectsFile ||
      (name === "_headers" && readsRules) ||
      (name === ".assetsignore" && target === "cloudflare");
    if (isMerged) this.#own.set(name, new TextDecoder().decode(body));
    return isMerged;
  }

  /** Gives the finished site as its host will serve it. */
  async write(headers: SiteHeaders | undefined): Promise<Hosting> {
    const output = this.#output;
    const { host } = this.#settings;
    this.#warnOfHiddenPages();
    const moved = await this.#settleRedirects();
    const rules = this.#rulesFor(moved);
    const redirects = host.target === "netlify" ? this.#withNetlifyRules(rules) : rules;
    const headerRules = headers?.format(this.#own.get("_headers") ?? "") ?? "";
    await this.#generate("_redirects", redirects, host.readsRules && moved.length > 0);
    await this.#generate("_headers", headerRules, true);
    if (host.target === "cloudflare")
      await this.#generate(
        ".assetsignore",
        `/${MANIFEST}\n${this.#own.get(".assetsignore") ?? ""}`,
        false,
      );
    if (host.target === "github-pages" && !output.files.has(".nojekyll"))
      await output.generate(".nojekyll", "", TEXT);
    if (host.target === "s3")
      await this.#generate(host.redirectsFile as string, this.#objectRedirects(), true);

    const hosting = output.hosting(rules);
    this.#warnOfCircles();
    if (host.target === undefined) return hosting;
    for (const { path, source } of output.files.claims())
      for (const message of faultsInName(path, host)) this.#findings.warn("host", message, source);
    const { bytes, large } = output;
    const measures = { files: output.files.paths(), bytes, large, redirects, headers: headerRules };
    const faults = host.readsRules
      ? faultsInRules(this.#own, host, this.#settings.basePath)
      : ["_redirects", "_headers"].flatMap((name) =>
          output.files.has(name)
            ? `${host.name} does not read ${name}, and publishes it like any file.`
            : [],
        );
    for (const message of [...limitsReached(host, measures), ...faults])
      this.#findings.warn("host", message);
    return hosting;
  }

  /** Writes refresh pages where the host needs them, and gives the redirects that can be rules. */
  async #settleRedirects(): Promise<Moved[]> {
    const { host, root, origin } = this.#settings;
    const { has } = this.#output;
    const rules: Moved[] = [];
    for (const moved of this.moved.sort((a, b) => (a.source.url < b.source.url ? -1 : 1))) {
      const to = pathAfter(moved, origin);
      const { url } = moved.source;
      // Such a host takes these for one page, and leads to its spelling by itself.
      const loops = to !== undefined && catchesItsTarget(url, to, host, root, has);
      if (to === `${url}/` || (loops && host.readsRules)) continue;
      const isRule = !loops && lineFor(moved, host) !== undefined;
      if (isRule) rules.push(moved);
      if (isRule && host.readsRules) continue;
      if (host.readsRules)
        this.#findings.warn(
          "host",
          `${host.name} has no rule for a redirect to ${moved.to}, so a page leads there.`,
          moved.source,
        );
      await this.#writeRefreshPage(moved, to);
    }
    return rules;
  }

  async #writeRefreshPage({ source, to }: Moved, path: string | undefined): Promise<void> {
    const { host, root, layout } = this.#settings;
    let file: string;
    try {
      file = fileNameOf(stripPrefix(source.url, root) as string, HTML, layout);
    } catch (error) {
      return this.#findings.fail(findingOf(error, source));
    }
    const isTarget =
      path !== undefined && this.#output.hosting().follow(path).answer?.file === file;
    if (isTarget || this.#refreshing.get(file) === to) return;
    const hidden = this.#hiddenBy(file);
    if (hidden === undefined || this.#refreshing.has(hidden)) {
      this.#refreshing.set(file, to);
      await this.#output.write({ path: file, body: toBytes(redirectPage(to)), type: HTML }, source);
    } else if (host.redirectsFile === undefined) {
      const message = `${host.name} cannot have this redirect, because its page ${file} would hide ${hidden}. The flat layout serves both URLs.`;
      this.#findings.warn("host", message, source);
    }
  }

  /** The page of `/about`, if this file is `about.html` and the host would answer with that. */
  #hiddenBy(file: string): string | undefined {
    if (!file.endsWith(".html") || this.#settings.host.target === "s3") return undefined;
    const other = `${file.slice(0, -5)}/index.html`;
    const url = this.#output.files.sourceOf(other)?.url;
    const isHidden =
      this.#settings.host.target === "netlify" || !/\/(index\.html)?$/.test(url ?? "");
    return url !== undefined && isHidden ? other : undefined;
  }

  #warnOfHiddenPages(): void {
    for (const { path, source } of this.#output.files.claims()) {
      const hidden = path.endsWith("/index.html") ? undefined : this.#hiddenBy(path);
      if (hidden === undefined) continue;
      const message = `Its file ${path} hides ${hidden}, because hosts try it first. Give one of them another path.`;
      this.#findings.warn("host", message, source);
    }
  }

  #warnOfCircles(): void {
    const bare = (path = ""): string => path.replace(/\/$/, "");
    const steps = new Map(
      this.moved.map((each) => [each.source.url, pathAfter(each, this.#settings.origin)]),
    );
    for (const { source } of this.moved) {
      let path = steps.get(source.url);
      if (bare(path) === bare(source.url)) continue;
      for (let hops = 0; path !== undefined && path !== source.url && hops < 20; hops++)
        path = steps.get(path);
      if (path === source.url)
        this.#findings.warn("host", "Its redirects go round in a circle.", source);
    }
  }

  #rulesFor(moved: readonly Moved[]): string {
    const { host, root, origin } = this.#settings;
    if (host.redirectsFile !== "_redirects") return "";
    const hosting = this.#output.hosting();
    return redirectsFile(moved, this.#own.get("_redirects") ?? "", host, (path, redirect) => {
      const to = pathAfter(redirect, origin);
      const loops = to !== undefined && catchesItsTarget(path, to, host, root, this.#output.has);
      return !loops && hosting.answer(path).status === 404;
    });
  }

  /** Netlify knows only the root's 404.html, and publishes dotfiles when it builds from git. */
  #withNetlifyRules(rules: string): string {
    const { files } = this.#output;
    const pages = files.paths().filter((path) => path.endsWith("/404.html"));
    const nested = pages
      .sort((a, b) => b.length - a.length)
      .map((path) => `/${encodePath(path.slice(0, -8))}* /${encodePath(path)} 404\n`);
    return `/${MANIFEST} /404.html 404!\n${rules}${nested.join("")}`;
  }

  /** S3 keeps a redirect with an object. Each line has the object's key, a tab, and the location. */
  #objectRedirects(): string {
    const lines = [...this.#refreshing].filter(([, to]) => /^(\/|https?:\/\/)/.test(to));
    return lines.map(([file, to]) => `${file}\t${to}\n`).join("");
  }

  async #generate(name: string, text: string, isNeeded: boolean): Promise<void> {
    if (text === "" || (await this.#output.generate(name, text, TEXT))) return;
    const message = `The folder has a ${name} that no export wrote, so the generated lines are not in it. Move it among the app's files(), and the two are merged.`;
    if (isNeeded) this.#findings.fail({ kind: "host", message });
    else this.#findings.warn("host", message);
  }
}
