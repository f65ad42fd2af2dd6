import { Handler } from "../../dist/index.js";
import { loadMessages } from "../../dist/messages/index.js";
import { serve } from "../../dist/node/index.js";

const messages = await loadMessages(process.env.MESSAGES);
const app = new Handler({ locales: Object.keys(messages), messages });
app.get("/hello", (c) => c.t("section0.message0", { count: 2 }));

await serve(app, { host: "127.0.0.1" });
