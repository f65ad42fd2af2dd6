import { Handler, HttpError } from "wholly";
import { csrf } from "wholly/middleware";
import { z } from "zod";
import { messages } from "./messages.ts";
import { formPage, thanksPage } from "./pages.ts";

// A schema's message may be a key. The email has none, so zod's own words are translated below.
const Contact = z.object({
  name: z.string().trim().min(1, "invalid.name").max(100),
  email: z.email(),
  message: z.string().trim().min(10, "invalid.message").max(5000),
});

const zodLocales = new Map([
  ["de", z.locales.de()],
  ["ar", z.locales.ar()],
]);

const app = new Handler({
  locales: ["en", "de", "ar"],
  localeFrom: { query: "lang", cookie: "lang" },
  messages,
  // Asked for each issue, so requests in different languages never share zod's global setting.
  translateIssue(issue, c, { value }) {
    const words = zodLocales.get(c.locale)?.localeError({ ...issue, input: value } as never);
    return typeof words === "string" ? words : words?.message;
  },
});

/** Remembers the language that a reader picked. */
app.use(csrf(), (c, next) => {
  if (c.query.lang) c.res.setCookie("lang", c.locale, { maxAge: 365 * 24 * 3600 });
  return next();
});

app.get("/", { name: "contact" }, (c) => formPage(c, {}, []));
app.get("/thanks", { name: "thanks" }, thanksPage);

app.post("/", async (c) => {
  try {
    const contact = await c.decode(Contact);
    console.log(JSON.stringify({ received: contact }));
    return c.redirectTo("thanks");
  } catch (error) {
    if (!(error instanceof HttpError) || error.errors === undefined) throw error;
    c.res.status = 422;
    return formPage(c, Object(await c.decode()), error.errors);
  }
});

export default app;
