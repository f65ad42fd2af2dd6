// What all servers have in common, so that each does the same work for the same answer.
import { z } from "zod";

export const LOCALES = ["en", "de", "fr", "ja"];

export const NewUser = z.object({
  name: z.string().min(1),
  email: z.email(),
  tags: z.array(z.string()).max(10),
});

/** 240 routes in the shape of a REST API, as [method, pattern]. */
export const FILLER = Array.from({ length: 30 }, (_, at) => `/resource${at}`).flatMap((base) => [
  ["GET", base],
  ["POST", base],
  ["GET", `${base}/:id`],
  ["PUT", `${base}/:id`],
  ["DELETE", `${base}/:id`],
  ["GET", `${base}/:id/comments`],
  ["POST", `${base}/:id/comments`],
  ["GET", `${base}/:id/comments/:comment`],
]);

export const ROWS = 1000;

/** 100 bytes of HTML. */
export function row(at) {
  return `<tr><td>${1000 + at}</td><td>A row of a long table, with just enough text to make a hundred bytes</td></tr>\n`;
}

/** The peers' page, joined in the cheapest way. */
export function table() {
  let page = "";
  for (let at = 0; at < ROWS; at++) page += row(at);
  return page;
}

/** The peers' locale: no real negotiation, so that none pays for a plugin. */
export function firstLocale(header = "") {
  const language = header.slice(0, 2);
  return LOCALES.includes(language) ? language : LOCALES[0];
}

export const findUser = async () => ({ name: "Ada" });

export const ADDRESS = { port: Number(process.env.PORT), host: "127.0.0.1" };

/** As a database gives them, with a column that must not be sent. */
export const USERS = Array.from({ length: 100 }, (_, id) => ({
  id,
  name: `User number ${id}`,
  email: `user${id}@example.com`,
  active: id % 3 > 0,
  tags: ["reader", "author"],
  passwordHash: "secret",
}));

export const User = z.object({
  id: z.number(),
  name: z.string(),
  email: z.string(),
  active: z.boolean(),
  tags: z.array(z.string()),
});

/** 10 kB of a page. */
export const DOCUMENT = table().slice(0, 10_000);

export const STACK = { origin: "https://app.example.com", token: "t".repeat(40), limit: 1e9 };

/** Serves a fetch function on Bun or Deno, and says whether this is one of them. */
export function serveOnRuntime(fetch) {
  const address = { port: ADDRESS.port, hostname: ADDRESS.host };
  return (
    globalThis.Bun?.serve({ ...address, fetch }) ??
    globalThis.Deno?.serve({ ...address, onListen() {} }, fetch)
  );
}
