import { stringify } from "../../util/json.js";

/** Takes one field of a query or a multipart body. */
type Add = (name: string, value: string | Blob) => void;

export function holdsFile(value: unknown): boolean {
  if (typeof value !== "object" || !value) return false;
  return value instanceof Blob || Object.values(value).some(holdsFile);
}

/**
 * Writes values as fields from which a schema reads them back. What plain text would not bring back
 * whole, such as `null` or an empty list, goes as JSON under a name that ends in `{}`.
 */
export function writeFields(values: object, add: Add, isPlain: (text: string) => boolean): void {
  const textOf = (value: unknown): string | Blob | undefined => {
    if (value instanceof Blob) return value;
    if (value instanceof Date) return value.toISOString();
    return typeof value !== "object" && isPlain(`${value}`) ? `${value}` : undefined;
  };
  const write = (name: string, value: unknown): void => {
    if (value === undefined) return;
    const texts = (Array.isArray(value) ? value : [value]).map(textOf);
    if (texts.length > 0 && !texts.includes(undefined)) {
      for (const text of texts) add(name, text as string | Blob);
    } else if (holdsFile(value)) {
      for (const [key, member] of Object.entries(value as object)) write(`${name}[${key}]`, member);
    } else {
      add(`${name}{}`, stringify([value])?.slice(1, -1) as string);
    }
  };
  for (const [name, value] of Object.entries(values)) write(name, value);
}
