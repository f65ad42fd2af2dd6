export type { ProtocolOptions } from "./create-server.js";
export type { DrainOptions } from "./drain.js";
export { type FilesOptions, files } from "./files.js";
export { fromNode } from "./from-node.js";
export { type NodeListener, toNodeListener } from "./listener.js";
export type { LoadOptions } from "./load.js";
export { type RunningServer, type ServeOptions, serve } from "./serve.js";
