import { type AnyContext, type Html, html } from "wholly";

export function layout(c: AnyContext, title: string, content: Html): Html {
  return html`<!doctype html>
<html lang="${c.locale}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="stylesheet" href="${c.build("assets", { path: "style.css" })}">
<nav><a href="${c.build("home")}">Home</a> <a href="${c.build("about")}">About</a></nav>
<main>
  <h1>${title}</h1>
  ${content}
</main>
</html>`;
}
