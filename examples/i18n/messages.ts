import { loadMessages } from "wholly/messages";

// The German and Arabic texts are model-written.
export const messages = await loadMessages(new URL("messages", import.meta.url));
