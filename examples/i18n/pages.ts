import { type AnyContext, type FormState, type Html, html, raw } from "wholly";
import { messages } from "./messages.ts";

const STYLE = raw(`
:root { color-scheme: light dark; --error: light-dark(#b3261e, #ffb4ab); }
body { max-width: 32rem; margin: 2rem auto; padding: 0 1rem; font: 1.0625rem/1.5 system-ui, sans-serif; }
nav { display: flex; gap: 1rem; }
nav [aria-current] { color: inherit; font-weight: bold; text-decoration: none; }
label { display: block; margin-block: 1.25rem .25rem; font-weight: 600; }
input, textarea { box-sizing: border-box; width: 100%; padding: .5rem; font: inherit; }
[aria-invalid] { border: 2px solid var(--error); }
.error { margin: .25rem 0 0; color: var(--error); }
button { margin-block-start: 1.25rem; padding: .5rem 1.5rem; font: inherit; }
`);

export function formPage({ values, errors }: FormState, c: AnyContext): Html {
  const count = Object.keys(errors).length;
  const field = (name: string, control: (attributes: Html, value: unknown) => Html): Html => {
    const error = errors[name];
    const invalid = error && html` aria-invalid="true" aria-describedby="${name}-error"`;
    return html`<label for="${name}">${c.t(name)}</label>
${control(html`id="${name}" name="${name}"${invalid}`, values[name])}
${error && html`<p class="error" id="${name}-error">${error}</p>`}`;
  };
  const form = html`${count > 0 && html`<p class="error" role="alert">${c.t("problems", { count })}</p>`}
<form method="post" action="${c.build("contact")}" novalidate>
${field("name", (attributes, value) => html`<input ${attributes} value="${value}" autocomplete="name" dir="auto">`)}
${field("email", (attributes, value) => html`<input ${attributes} value="${value}" inputmode="email" autocomplete="email" autocapitalize="off" spellcheck="false" dir="ltr">`)}
${field("message", (attributes, value) => html`<textarea ${attributes} rows="5" dir="auto">\n${value}</textarea>`)}
<button>${c.t("send")}</button>
</form>`;
  return layout(c, c.t("title"), form);
}

export function thanksPage(c: AnyContext): Html {
  const text = html`<p>${c.t("thanks.text")}</p><p><a href="${c.build("contact")}">${c.t("thanks.back")}</a></p>`;
  return layout(c, c.t("thanks.title"), text);
}

function layout(c: AnyContext, title: string, content: Html): Html {
  const languages = Object.entries(messages).map(
    ([locale, { language }]) =>
      html`<a href="${c.build("contact", {}, { locale })}" lang="${locale}"${locale === c.locale && raw(' aria-current="true"')}>${language}</a>`,
  );
  return html`<!doctype html>
<html lang="${c.locale}" dir="${c.locale === "ar" ? "rtl" : "ltr"}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<nav aria-label="${c.t("languages")}">${languages}</nav>
<main><h1>${title}</h1>${content}</main>
</html>`;
}
