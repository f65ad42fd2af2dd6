import { loadMessages } from "wholly/messages";
import { json, makeApp } from "./drivers.ts";
import { tempFolder } from "./folders.ts";

export const asFiles = (files) =>
  Object.fromEntries(
    Object.entries(files).map(([name, content]) => [
      name,
      content.constructor === Object ? JSON.stringify(content) : content,
    ]),
  );

/** Loads a folder. `say(locale, ...calls)` gives what `c.t` makes of each call. */
export async function load(files, options?, locales?) {
  const messages = await loadMessages(tempFolder(asFiles(files)), options);
  const { app, logs } = makeApp({ locales: locales ?? Object.keys(messages), messages });
  let calls = [];
  app.get("/", (c) => calls.map((call) => c.t(...[call].flat())));
  const say = (locale, ...given) => {
    calls = given;
    return json(app.request("/", { headers: { "accept-language": locale } }));
  };
  return { messages, logs, say };
}
export const counting = (key, ...counts) => counts.map((count) => [key, { count }]);
export const po = (header, body) =>
  `msgid ""\nmsgstr ""\n${header.map((line) => `"${line}\\n"`).join("\n")}\n\n${body}`;
