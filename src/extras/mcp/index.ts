export { type McpOptions, mcp } from "./plugin.js";
