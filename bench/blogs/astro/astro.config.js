import { HIGHLIGHT } from "./settings.js";

export default {
  outDir: "out",
  cacheDir: ".cache",
  vite: { cacheDir: ".cache/vite" },
  devToolbar: { enabled: false },
  markdown: { shikiConfig: HIGHLIGHT },
};
