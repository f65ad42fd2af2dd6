/** The static hosts that an export can be made for. */
export type ExportTarget = "cloudflare" | "netlify" | "github-pages" | "s3";

/** The exporter's own file, which no host should publish. */
export const MANIFEST = ".wholly-manifest.json";

/** The file that a host answers a path with, or the path that it leads to. Neither is encoded. */
export type Located =
  | { readonly file: string; readonly movedTo?: undefined }
  | { readonly file?: undefined; readonly movedTo: string };

/** Whether the site has a file, by its path without a leading slash. */
export type Has = (file: string) => boolean;

/** How a static host behaves. The exporter writes for it, and `wholly preview` acts it out. */
export interface Host {
  readonly target: ExportTarget | undefined;
  readonly name: string;
  /** Whether it always serves the folder at the root, so that `basePath` must be a folder inside. */
  readonly servesAtRoot: boolean;
  /** Whether it answers with the nearest `404.html` above a path, and not only with the root's. */
  readonly hasNested404: boolean;
  /** The status by which it leads to another spelling of a path. */
  readonly respellStatus: 301 | 302 | 307;
  /** The file that it takes redirects from. */
  readonly redirectsFile: string | undefined;
  /** Whether that file and `_headers` are sure to be read, so that a redirect needs no page. */
  readonly readsRules: boolean;
  /** Takes a decoded path below the folder, with its leading slash. */
  locate(path: string, has: Has): Located | undefined;
}

/** What `/path` finds: the very file, then `path.html`, then the folder's page by way of its slash. */
function locateUsually(path: string, has: Has, endings = ["", ".html"]): Located | undefined {
  const name = path.slice(1);
  if (path.endsWith("/"))
    return has(`${name}index.html`) ? { file: `${name}index.html` } : undefined;
  for (const ending of endings) if (has(name + ending)) return { file: name + ending };
  return has(`${name}/index.html`) ? { movedTo: `${path}/` } : undefined;
}

/** Cloudflare has one URL for each page, and leads there from the others. */
function locateOnCloudflare(path: string, has: Has): Located | undefined {
  const found = locateUsually(path, has);
  const [ending, stem] = ["/index.html", "/index", ".html", "/"].flatMap((each) =>
    path.endsWith(each) ? [each, path.slice(0, -each.length)] : [],
  );
  const isExact = ending === "/" ? found?.file : ending === "/index" && has(path.slice(1));
  if (stem === undefined || isExact) return found;
  const asFolder = has(`${stem}/index.html`.slice(1)) && `${stem}/`;
  const asFile = has(`${stem}.html`.slice(1)) && !has(stem.slice(1)) && stem;
  const movedTo = ending === ".html" ? asFile || asFolder : asFolder || asFile;
  return movedTo ? { movedTo } : found;
}

/** Netlify takes a slash away where that finds a page. */
function locateOnNetlify(path: string, has: Has): Located | undefined {
  const bare = path.slice(0, -1);
  if (path.endsWith("/") && bare !== "" && has(`${bare.slice(1)}.html`)) return { movedTo: bare };
  return locateUsually(path, has);
}

const FILE_SERVER: Host = {
  target: undefined,
  name: "a static host",
  servesAtRoot: false,
  hasNested404: true,
  respellStatus: 301,
  redirectsFile: "_redirects",
  readsRules: false,
  locate: locateUsually,
};

export const HOSTS: Readonly<Record<ExportTarget, Host>> = {
  cloudflare: {
    ...FILE_SERVER,
    target: "cloudflare",
    name: "Cloudflare",
    servesAtRoot: true,
    respellStatus: 307,
    readsRules: true,
    locate: locateOnCloudflare,
  },
  netlify: {
    ...FILE_SERVER,
    target: "netlify",
    name: "Netlify",
    servesAtRoot: true,
    hasNested404: false,
    readsRules: true,
    locate: locateOnNetlify,
  },
  "github-pages": {
    ...FILE_SERVER,
    target: "github-pages",
    name: "GitHub Pages",
    hasNested404: false,
    redirectsFile: undefined,
  },
  s3: {
    ...FILE_SERVER,
    target: "s3",
    name: "S3",
    hasNested404: false,
    respellStatus: 302,
    redirectsFile: ".wholly-redirects.tsv",
    locate: (path, has) => locateUsually(path, has, [""]),
  },
};

export const TARGETS = Object.keys(HOSTS) as readonly ExportTarget[];

export function isTarget(name: unknown): name is ExportTarget {
  return typeof name === "string" && Object.hasOwn(HOSTS, name);
}

export function hostOf(target: ExportTarget | undefined): Host {
  return target === undefined ? FILE_SERVER : HOSTS[target];
}

export function encodePath(path: string): string {
  return path.split("/").map(encodeURIComponent).join("/");
}
