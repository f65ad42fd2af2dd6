export { type FilesOptions, files } from "./files.js";
export { fromNode } from "./from-node.js";
export { toNodeListener } from "./listener.js";
export { type RunningServer, type ServeOptions, serve } from "./serve.js";
