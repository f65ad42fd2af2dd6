import { Handler } from "wholly";
import { csrf } from "wholly/middleware";
import { zodIssues } from "wholly/zod";
import { z } from "zod";
import { messages } from "./messages.ts";
import { formPage, thanksPage } from "./pages.ts";

// A schema's message may be a key. The email has none, so zod's own words are translated below.
const Contact = z.object({
  name: z.string().trim().min(1, "invalid.name").max(100),
  email: z.email(),
  message: z.string().trim().min(10, "invalid.message").max(5000),
});

const app = new Handler({
  locales: ["en", "de", "ar"],
  localeFrom: { query: "lang", cookie: "lang" },
  messages,
  translateIssue: zodIssues(),
});

/** Remembers the language that a reader picked. */
app.use(csrf(), (c, next) => {
  if (c.query.lang) c.res.setCookie("lang", c.locale, { maxAge: 365 * 24 * 3600 });
  return next();
});

app.get("/", { name: "contact" }, (c) => formPage({ values: {}, errors: {} }, c));
app.get("/thanks", { name: "thanks" }, thanksPage);

app.post("/", { body: Contact, form: formPage }, (c) => {
  console.log(JSON.stringify({ received: c.body }));
  return c.redirectTo("thanks");
});

export default app;
