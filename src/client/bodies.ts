import { essenceOf } from "../response/media-types.js";

/** JSON, unless the body is ready as it is, or holds a file and so must be a form. */
export function encodeBody(body: unknown): RequestInit["body"] {
  if (body === undefined) return undefined;
  const isReady = [FormData, URLSearchParams, Blob, Uint8Array].some(
    (kind) => body instanceof kind,
  );
  if (isReady) return body as RequestInit["body"];
  const fields = Object.entries(Object(body)).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, value] as const),
  );
  if (!fields.some(([, value]) => value instanceof Blob)) return JSON.stringify(body);
  const form = new FormData();
  for (const [name, value] of fields) {
    if (value instanceof Blob) form.append(name, value);
    else if (value instanceof Date) form.append(name, value.toISOString());
    else if (value != null)
      form.append(name, typeof value === "object" ? JSON.stringify(value) : String(value));
  }
  return form;
}

/** JSON is parsed, text is a string, and anything else is bytes. */
export async function bodyOf(response: Response): Promise<unknown> {
  const type = essenceOf(response.headers.get("content-type") ?? "");
  if (response.body === null) return undefined;
  if (type.startsWith("text/")) return response.text();
  const bytes = new Uint8Array(await response.arrayBuffer());
  if (bytes.length === 0) return undefined;
  return /[/+]json$/.test(type) ? JSON.parse(new TextDecoder().decode(bytes)) : bytes;
}
