import { Handler, raw } from "../../dist/index.js";
import { cache } from "../../dist/middleware/index.js";
import { serve } from "../../dist/node/index.js";
import { ADDRESS, DOCUMENT, LOCALES } from "./shared.js";

const app = new Handler({ locales: LOCALES });
const page = raw(DOCUMENT);
app.get("/hello", () => "");
app.get("/document", { use: process.env.CACHE ? [cache({ maxAge: 3600 })] : [] }, () => page);

await serve(app, ADDRESS);
