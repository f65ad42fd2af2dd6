export { type LoadMessagesOptions, loadMessages } from "./load.js";
export type { MessageSyntax } from "./to-icu.js";
