import { stringify } from "../../util/json.js";
import { essenceOf, FILE_MARK } from "../../util/media-types.js";
import { holdsFile, writeFields } from "./fields.js";

/**
 * JSON, unless the body is ready as it is, or holds a file and so must be a form. `isBare` is for a
 * route that is known to have no schema, and so takes each field as it stands.
 */
export function encodeBody(body: unknown, isBare: boolean): RequestInit["body"] {
  const isReady = [FormData, URLSearchParams, Blob, Uint8Array].some(
    (kind) => body instanceof kind,
  );
  if (isReady || body === undefined) return body as RequestInit["body"];
  if (!holdsFile(body)) return stringify([body])?.slice(1, -1);
  const form = new FormData();
  const add = (name: string, value: string | Blob): void => {
    if (!isBare) form.append(name, value);
    else if (!name.endsWith("{}") || !/^(null|\[\])$/.test(value as string)) {
      form.append(name.replace(/\{\}$/, ""), value);
    }
  };
  // A form changes line ends, and a schema may take a blank for nothing.
  writeFields(body as object, add, (text) => isBare || !/^\s*$|[\r\n]|^\ufeff/.test(text));
  return form;
}

export function isEvents(response: Response): boolean {
  return !!response.body && typeOf(response) === "text/event-stream";
}

function typeOf(response: Response): string {
  return essenceOf(response.headers.get("content-type") ?? "");
}

/** JSON is parsed, text is a string, and anything else is bytes. So is a declared file of any type. */
export async function bodyOf(response: Response): Promise<unknown> {
  if (!response.body) return undefined;
  const isFile = response.headers.get("content-description") === FILE_MARK;
  const type = isFile ? "" : typeOf(response);
  if (type.startsWith("text/")) return response.text();
  const bytes = new Uint8Array(await response.arrayBuffer());
  if (!bytes.length && !isFile) return undefined;
  return /[/+]json$/.test(type) ? JSON.parse(new TextDecoder().decode(bytes)) : bytes;
}
