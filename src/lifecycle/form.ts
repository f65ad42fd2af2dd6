import type { FieldError } from "../errors/http-error.js";
import { FORM, MULTIPART } from "../request/body.js";
import { type Fields, parseQuery } from "../request/fields.js";
import { searchOf } from "../request/target.js";
import type { Html } from "../response/html.js";
import type { FormRenderer } from "../setup/route-types.js";
import type { Exchange } from "./exchange.js";

const SECRET_NAME = /pass(word|wd|phrase|code)|pwd/i;

/** Renders a route's form again, with what the reader entered and what is wrong with it. */
export async function renderForm(
  c: Exchange,
  render: FormRenderer,
  faults: readonly FieldError[],
): Promise<Html> {
  const context = c.ownContext();
  // Only the form itself knows for sure which of its fields are passwords.
  const secretNames = await passwordsIn(await render({ values: {}, errors: {} }, context));
  const values: Fields = Object.create(null);
  const secrets: string[] = [];
  for (const [name, sent] of Object.entries(await fieldsSentTo(c))) {
    const texts = [sent].flat().filter((each) => typeof each === "string");
    if (secretNames.has(name) || SECRET_NAME.test(name)) secrets.push(...texts.filter(Boolean));
    else if (texts.length > 0) values[name] = Array.isArray(sent) ? texts : (texts[0] as string);
  }
  const errors: Record<string, string> = Object.create(null);
  for (const { path, message } of faults) {
    // Some validators quote what they have refused.
    errors[path] ??= secrets.reduce(
      (words, secret) => words.replaceAll(`"${secret}"`, '"…"'),
      message,
    );
  }
  return render({ values, errors }, context);
}

async function fieldsSentTo(c: Exchange): Promise<object> {
  const { requestBody: body, settings } = c;
  if (c.method === "GET")
    return parseQuery(searchOf(c.channel.target).slice(1), settings.limits.fields);
  const isForm = body.isBuffered && (body.type === FORM || body.type === MULTIPART);
  return isForm ? Object(await c.decode()) : {};
}

async function passwordsIn(page: Html): Promise<Set<string>> {
  const names = new Set<string>();
  const { Parser } = await import("htmlparser2");
  const onopentag = (
    _: string,
    { type = "", autocomplete = "", name }: Record<string, string>,
  ): void => {
    if (name !== undefined && /password/i.test(type + autocomplete)) names.add(name);
  };
  new Parser({ onopentag }).end(`${page}`);
  return names;
}
