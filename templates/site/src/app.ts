import { Handler, html } from "wholly";
import { files } from "wholly/node";
import { layout } from "./layout.ts";

const app = new Handler();

// Every route with a name is exported.
app.get("/", { name: "home" }, (c) => layout(c, "Home", html`<p>Hello, world</p>`));
app.get("/about", { name: "about" }, (c) => layout(c, "About", html`<p>A small site.</p>`));
app.get("/assets/*path", { name: "assets" }, files(new URL("../public", import.meta.url)));

export default app;
