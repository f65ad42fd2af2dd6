export const BUILD_TARGETS = ["node", "lambda", "cloudflare"] as const;

export type Target = (typeof BUILD_TARGETS)[number];

/** The build's own folder in the output. What is copied from the project keeps its path beside it. */
export const OWN = "_wholly";

/** Says what a folder holds, for `wholly preview`: `{ "version": 1, "target": "node" }`. */
export const BUILD_INFO = `${OWN}/build.json`;

/** The function of each target, and the way from there to the modules that it loads on demand. */
export const LAYOUTS: Readonly<Record<Target, { entry: string; modules: string }>> = {
  node: { entry: "server.mjs", modules: `${OWN}/` },
  lambda: { entry: "index.mjs", modules: `${OWN}/` },
  cloudflare: { entry: "worker/index.js", modules: "" },
};

/** A file of the output. */
export interface OutputFile {
  readonly path: string;
  readonly body: string | Uint8Array;
  readonly isExecutable?: boolean;
}
