import { Handler } from "wholly";
import { csrf } from "wholly/middleware";
import { zodIssues } from "wholly/zod";
import { z } from "zod";
import { messages } from "./messages.ts";
import { once } from "./once.ts";
import { formPage, thanksPage } from "./pages.ts";

/** zod's own pattern takes only ASCII, and so refuses jörg@müller.de. */
const EMAIL =
  /^[^\s\p{Cc}@<>(),;:"\\]{1,64}@(?=.{3,253}$)([\p{L}\p{M}\p{N}-]+\.)+[\p{L}\p{M}\p{N}-]+$/u;

// A schema's message may be a key. The email has none, so zod's own words are translated below.
const Contact = z.object({
  name: z.string().trim().min(1, "invalid.name").max(100, "invalid.long"),
  email: z
    .string()
    .trim()
    .pipe(z.email({ pattern: EMAIL })),
  message: z
    .string()
    // A browser sends each line break as two characters.
    .overwrite((text) => text.replaceAll("\r\n", "\n"))
    .trim()
    .min(10, "invalid.message")
    .max(5000, "invalid.long"),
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

app.post("/", { body: Contact, form: formPage }, async (c) => {
  await once(c.body, async () => console.log(JSON.stringify({ received: c.body })));
  return c.redirectTo("thanks");
});

export default app;
