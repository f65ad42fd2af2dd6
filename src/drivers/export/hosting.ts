import { stripPrefix, tryDecode } from "../../util/url.js";
import { foldersOf } from "./file-name.js";
import { encodePath, type Has, type Host } from "./hosts.js";
import { RedirectRules } from "./rules.js";

/** A host's answer: a file, or a `location`. With 200, that is a URL that it fetches. */
export interface Answer {
  readonly status: number;
  readonly file?: string | undefined;
  readonly location?: string;
}

const MAX_HOPS = 20;

/** A folder of files on a host. Paths are encoded, and from the host's root. */
export class Hosting {
  readonly #host: Host;
  readonly #root: string;
  readonly #has: Has;
  readonly #rules: RedirectRules;

  /** `root` is the path at which the folder is served, and `redirects` the text of its rules. */
  constructor(host: Host, root: string, has: Has, redirects = "") {
    this.#host = host;
    this.#root = root;
    this.#has = has;
    this.#rules = new RedirectRules(redirects, host);
  }

  answer(path: string): Answer {
    const rule = this.#rules.find(path);
    const found = rule?.isForced ? undefined : this.#find(path);
    if (found || rule === undefined) return found ?? this.#notFound(path);
    const { status, to } = rule;
    if ((status >= 300 && status < 400) || !to.startsWith("/")) return { status, location: to };
    const inner = to.replace(/[?#].*/s, "");
    const stand = this.#find(inner);
    // Cloudflare leads to a page's one URL even from a rewrite.
    if (stand?.location && this.#host.target === "cloudflare") return stand;
    const file = stand?.location ? this.#find(stand.location)?.file : stand?.file;
    return file === undefined ? this.#notFound(inner) : { status, file };
  }

  /** The paths that a browser is led through from one, and the last answer, unless it is a loop. */
  follow(path: string): { trail: string[]; answer: Answer | undefined } {
    const trail = [path];
    while (trail.length < MAX_HOPS) {
      const answer = this.answer(trail.at(-1) as string);
      if (!answer.location?.startsWith("/")) return { trail, answer };
      trail.push(answer.location.replace(/[?#].*/s, ""));
    }
    return { trail, answer: undefined };
  }

  #find(path: string): Answer | undefined {
    const host = this.#host;
    if (path === this.#root) return { status: host.respellStatus, location: `${path}/` };
    const inner = stripPrefix(path, this.#root);
    const decoded = inner?.includes("%") ? tryDecode(inner) : inner;
    if (decoded === undefined) return undefined;
    const isCloudflare = host.target === "cloudflare";
    const name = isCloudflare ? decoded.replace(/\/{2,}/g, "/") : decoded;
    const found = host.locate(name, this.#has);
    if (found === undefined) return undefined;
    const isRespelt = isCloudflare && encodePath(name) !== inner;
    const movedTo = found.movedTo ?? (isRespelt ? name : undefined);
    if (movedTo === undefined) return { status: 200, file: found.file };
    return { status: host.respellStatus, location: this.#root + encodePath(movedTo) };
  }

  #notFound(path: string): Answer {
    const name = tryDecode(stripPrefix(path, this.#root) ?? "")?.slice(1) ?? "";
    const nested = this.#host.hasNested404 ? foldersOf(name).reverse() : [];
    const pages = [...nested.map((folder) => `${folder}/404.html`), "404.html"];
    return { status: 404, file: pages.find(this.#has) };
  }
}
