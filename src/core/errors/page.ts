import type { ErrorCause } from "../../util/causes.js";
import { type Html, html, raw } from "../response/html.js";
import type { FieldError } from "./http-error.js";
import type { Problem } from "./problem.js";

/** What the page needs beside the problem. */
export interface PageParts {
  readonly lang: string;
  readonly dir: "ltr" | "rtl";
  readonly requestIdLabel: string;
  readonly home?: { readonly url: string; readonly label: string; readonly lang: string };
}

const STYLE = /* @__PURE__ */ raw(`
:root{color-scheme:light dark;--page:#f5f4f0;--card:#fff;--text:#1d1f24;--quiet:#575c66;--line:#dddbd3;--accent:#ad3418}
@media(prefers-color-scheme:dark){:root{--page:#131519;--card:#1d2026;--text:#eceef2;--quiet:#a7aeba;--line:#353a44;--accent:#ff9d80}}
*{box-sizing:border-box}
body{margin:0;min-height:100vh;display:grid;place-items:center;padding:1rem;background:var(--page);color:var(--text);font:1.0625rem/1.6 system-ui,sans-serif;overflow-wrap:anywhere}
main{width:100%;min-width:0;max-width:40rem;padding:clamp(1.5rem,6vw,3rem);background:var(--card);border:1px solid var(--line);border-radius:1rem}
h1{margin:0;font-size:clamp(1.5rem,5vw,2rem);line-height:1.3}
h1 span{display:block;margin-block-end:.5rem;color:var(--accent);font-size:3.5rem;line-height:1;letter-spacing:-.03em}
h2{margin:1.5rem 0 .25rem;font-size:1rem;white-space:pre-wrap}
p{margin:.75rem 0 0;color:var(--quiet)}
a{display:inline-block;padding-block:.5rem;color:var(--accent);font-weight:600}
ul{margin:1.5rem 0 0;padding:0;list-style:none}
li{margin-block:.75rem;padding-inline-start:1rem;border-inline-start:3px solid var(--accent)}
li strong{display:block}
code,pre{font-family:ui-monospace,monospace;font-size:.875em}
pre{margin:0;color:var(--quiet);white-space:pre-wrap}
.code{margin-block:.5rem;padding:.75rem;border:1px solid var(--line);border-radius:.5rem;color:var(--text);font-size:.75em}
mark{background:none;color:var(--accent);font-weight:700}
summary{color:var(--quiet);font-size:.875rem;cursor:pointer}
footer{margin-block-start:2rem;padding-block-start:1rem;border-block-start:1px solid var(--line);color:var(--quiet);font-size:.875rem}
footer code{margin-inline:.5em;user-select:all}
`);

/** The built-in error page: self-contained, with no script and no outside resource. */
export function problemPage(problem: Problem, parts: PageParts): Html {
  const { lang, dir, requestIdLabel, home } = parts;
  const { status, title, detail, errors, causes, requestId } = problem;
  const debug = causes && html`<section lang="en" dir="ltr">${causes.map(cause)}</section>`;
  return html`<!doctype html>
<html lang="${lang}" dir="${dir}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${status} ${title}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body>
<main>
<h1><span>${status}</span> ${title}</h1>
${status >= 500 && debug}
${detail && html`<p><bdi>${detail}</bdi></p>`}
${errors?.length ? html`<ul>${errors.map(fieldError)}</ul>` : ""}
${home && html`<p><a href="${home.url}" lang="${home.lang}">${home.label}</a></p>`}
${status < 500 && debug}
${requestId && html`<footer>${requestIdLabel} <code dir="ltr">${requestId}</code></footer>`}
</main>
</body>
</html>
`;
}

function fieldError(error: FieldError): Html {
  return html`<li><strong><code dir="ltr">${error.path || error.in}</code></strong> <bdi>${error.message}</bdi></li>`;
}

function cause({ message, stack, code }: ErrorCause): Html {
  const trace =
    stack.length > 0 &&
    html`<details><summary>Stack trace</summary><pre>${stack.join("\n")}</pre></details>`;
  const lines = code
    ?.split(/^/m)
    .map((line) => (line.startsWith(">") ? html`<mark>${line}</mark>` : line));
  return html`<h2>${message}</h2>${lines && html`<pre class="code">${lines}</pre>`}${trace}`;
}
