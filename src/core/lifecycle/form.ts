import type { Fields } from "../../util/fields.js";
import { lazyImport } from "../../util/lazy-import.js";
import { FORM, MULTIPART } from "../../util/media-types.js";
import { searchOf } from "../../util/target.js";
import type { FieldError } from "../errors/http-error.js";
import { parseQuery } from "../request/fields.js";
import type { Html } from "../response/html.js";
import type { FormRenderer } from "../setup/route-types.js";
import type { Exchange } from "./exchange.js";
import { PASSWORD_NAME, redactedMessages } from "./validate.js";

const loadPasswords = /* @__PURE__ */ lazyImport(() => import("../response/passwords.js"));

/** Fields for cards and one-time codes, which a form may show again but no cache may keep. */
const CONFIDENTIAL = /autocomplete\s*=\s*["']?[\w\s-]{0,100}\b(cc-|one-time-code)/i;

/** Renders a route's form again, with what the reader entered and what is wrong with it. */
export async function renderForm(
  c: Exchange,
  render: FormRenderer,
  faults: readonly FieldError[],
): Promise<Html> {
  const context = c.ownContext();
  const headers = c.draft.headers.record;
  // Back shows the answer to a POST only from the browser's cache. The form may still choose otherwise.
  const hasOwnPolicy = Object.keys(c.error?.headers ?? {}).some((name) =>
    /^cache-control$/i.test(name),
  );
  if (!hasOwnPolicy && !c.draft.wasNoStore) headers["cache-control"] = "private, no-cache";
  const { fields, isForm } = await sentTo(c);
  const { passwordsIn } = await loadPasswords();
  // Only the form itself knows for sure which of its fields are passwords, and some show only later.
  const secretNames = passwordsIn(await render({ values: {}, errors: {} }, context));
  while (true) {
    const values: Fields = Object.create(null);
    const secrets: string[] = [];
    for (const [name, sent] of Object.entries(fields)) {
      const texts = [sent].flat().filter((each) => typeof each === "string");
      if (secretNames.has(name) || PASSWORD_NAME.test(name)) secrets.push(...texts);
      else if (isForm && texts.length > 0)
        values[name] = Array.isArray(sent) ? texts : (texts[0] as string);
    }
    const errors: Record<string, string> = Object.create(null);
    for (const field of c.error?.errors ?? []) {
      const redacted = secretNames.has(field.path) && redactedMessages.get(field);
      if (redacted) errors[field.path] ??= redacted;
    }
    for (const { path, message } of faults) errors[path] ??= secrets.reduce(without, message);
    const page = await render({ values, errors }, context);
    const shown = [...passwordsIn(page)];
    for (const name of shown) secretNames.add(name);
    if (shown.some((name) => name in values)) continue;
    const hasSecrets =
      secretNames.size > 0 ||
      secrets.length > 0 ||
      Object.keys(values).some((name) => /secret/i.test(name)) ||
      CONFIDENTIAL.test(`${page}`);
    if (hasSecrets) headers["cache-control"] = "no-store";
    return page;
  }
}

/** Some validators quote what they have refused, perhaps trimmed, cut short, or made a number. */
function without(message: string, secret: string): string {
  const fold = (text: string): string => text.normalize("NFKC").trim().toLowerCase();
  const start = fold(secret).slice(0, 8);
  if (start === "") return message;
  const quoted = message.replace(/"(.*?)("(?=$|[\s.,;:)])|$)/gs, (whole, inner) =>
    fold(inner).includes(start) ? '"…"' : whole,
  );
  const isNumber = /^\d{3,}$/.test(fold(secret));
  return isNumber ? quoted.replace(/\d+/g, (each) => (+each === +secret ? "…" : each)) : quoted;
}

async function sentTo(c: Exchange): Promise<{ fields: object; isForm: boolean }> {
  const { requestBody: body, settings } = c;
  if (c.method === "GET") {
    const query = searchOf(c.channel.target).slice(1);
    return { fields: parseQuery(query, settings.limits.fields), isForm: true };
  }
  const sent = body.isBuffered ? await c.decode().catch(() => undefined) : undefined;
  const isRecord = typeof sent === "object" && sent !== null && !ArrayBuffer.isView(sent);
  return { fields: isRecord ? sent : {}, isForm: body.type === FORM || body.type === MULTIPART };
}
