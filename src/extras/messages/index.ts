export { type LoadMessagesOptions, loadMessages } from "./load.js";
