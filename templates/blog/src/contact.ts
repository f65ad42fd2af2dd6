// The only part that needs a server.
import { type AnyContext, type FormState, type Group, type Html, html } from "wholly";
import { csrf, rateLimit } from "wholly/middleware";
import { z } from "zod";
import { heading, layout, type Menu } from "./layout.ts";
import { once } from "./once.ts";
import { email } from "./site.ts";

/** zod's own pattern takes only ASCII, and so refuses jörg@müller.de. */
const EMAIL =
  /^[^\s\p{Cc}@<>(),;:"\\]{1,64}@(?=.{3,253}$)([\p{L}\p{M}\p{N}-]+\.)+[\p{L}\p{M}\p{N}-]+$/u;

// The messages are keys in locales/.
const Message = z.object({
  name: z.string("invalid.name").trim().min(1, "invalid.name").max(100, "invalid.long"),
  email: z.string("invalid.email").trim().regex(EMAIL, "invalid.email"),
  message: z
    .string("invalid.message")
    // A browser sends each line break as two characters.
    .overwrite((text) => text.replaceAll("\r\n", "\n"))
    .trim()
    .min(10, "invalid.message")
    .max(5000, "invalid.long"),
});

/** Send a mail here, or store the message. As it is, it only goes to the server's output. */
async function deliver(message: z.infer<typeof Message>): Promise<void> {
  console.log(JSON.stringify({ received: message }));
}

export const contact = (menu: Menu) => (site: Group) => {
  const page = (c: AnyContext, lead: string, content: Html): Html => {
    const title = c.t("contact.title");
    const body = html`<div class="column">${heading(title, lead)}${content}</div>`;
    return layout(c, menu, { title, body });
  };
  const form = (state: FormState, c: AnyContext): Html =>
    page(c, c.t("contact.lead"), formOf(state, c));
  const paths = { de: "/kontakt" };

  site.get("/contact", { name: "contact", paths }, (c) =>
    // A static host cannot take a form, so an export shows the address.
    c.id === "export"
      ? page(c, c.t("contact.byMail"), html`<a class="button" href="mailto:${email}">${email}</a>`)
      : form({ values: {}, errors: {} }, c),
  );

  const use = [csrf(), rateLimit({ limit: 20, window: 60_000 })];
  site.post("/contact", { paths, use, body: Message, form }, async (c) => {
    await once(c.body, () => deliver(c.body));
    return c.redirectTo("thanks");
  });

  site.get(
    "/contact/thanks",
    { name: "thanks", paths: { de: "/kontakt/danke" }, export: false },
    (c) => {
      const title = c.t("thanks.title");
      const body = html`<div class="column">${heading(title, c.t("thanks.text"))}
<a class="button" href="${c.build("home")}">${c.t("nav.home")}</a></div>`;
      return layout(c, menu, { title, body, noindex: true });
    },
  );
};

function formOf({ values, errors }: FormState, c: AnyContext): Html {
  const first = Object.keys(Message.shape).find((name) => errors[name]);
  const field = (name: string, control: (attributes: Html, value: unknown) => Html): Html => {
    const error = errors[name];
    const invalid = error && html` aria-invalid="true" aria-describedby="${name}-error"`;
    return html`<label for="${name}">${c.t(`contact.${name}`)}</label>
${control(html`id="${name}" name="${name}" required${invalid}${name === first && html` autofocus`}`, values[name])}
${error && html`<p class="error" id="${name}-error">${error}</p>`}`;
  };
  return html`<form method="post" action="${c.build("contact")}" novalidate>
${field("name", (attributes, value) => html`<input ${attributes} value="${value}" autocomplete="name" dir="auto">`)}
${field("email", (attributes, value) => html`<input ${attributes} value="${value}" inputmode="email" autocomplete="email" autocapitalize="off" spellcheck="false" dir="ltr">`)}
${field("message", (attributes, value) => html`<textarea ${attributes} rows="6" dir="auto">\n${value}</textarea>`)}
<button class="button">${c.t("contact.send")}</button>
</form>`;
}
