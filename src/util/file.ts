/** A file of exactly this type. Bun would add a charset to some. */
export function newFile(content: Uint8Array | Blob, name: string, type: string): File {
  const file = new File([content], name, { type });
  const value = type.toLowerCase();
  return file.type.startsWith(`${value};`) ? Object.defineProperty(file, "type", { value }) : file;
}

/** Validators compare whole types, so `text/csv; charset=utf-8` becomes the `text/csv` that a schema lists. */
export function withListedType(file: File, listed: readonly string[]): File {
  const bare = file.type.replace(/\s*;.*/s, "");
  return listed.includes(bare) && !listed.includes(file.type)
    ? newFile(file, file.name, bare)
    : file;
}
