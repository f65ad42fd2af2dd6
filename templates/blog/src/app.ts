import { Handler } from "wholly";
import { secureHeaders } from "wholly/middleware";
import { zodIssues } from "wholly/zod";
import { contact } from "./contact.ts";
import { errorPage } from "./layout.ts";
import pages, { menu, messages } from "./pages.static.ts";
import { locales } from "./site.ts";

const app = new Handler({
  locales,
  localeFrom: { path: true },
  messages,
  translateIssue: zodIssues(),
  errorPage: (problem, c) => errorPage(c, menu, problem),
});

app.use(secureHeaders());
app.register(pages);
app.register(contact(menu));

export default app;
