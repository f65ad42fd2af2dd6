import { isMap, isScalar, LineCounter, parseDocument } from "yaml";
import { z } from "zod";

const Text = z.string("must be text").trim();
const Day = Text.overwrite((text) => text.replace(" ", "T")).pipe(
  z.union(
    [z.iso.date(), z.iso.datetime({ offset: true, local: true })],
    "must be a date such as 2026-03-31 or 2026-03-31T18:00",
  ),
);

// Strict, so that a misspelt `draft` cannot publish a post.
export const PageFields = z.strictObject({
  title: Text.min(1, "must not be empty"),
  description: Text.optional(),
  slug: Text.optional(),
  cover: Text.optional(),
  updated: Day.optional(),
  draft: z.stringbool("must be true or false").default(false),
});

export const PostFields = PageFields.extend({
  date: Day,
  tags: z
    .array(Text.regex(/[\p{L}\p{N}]/u, "must have a letter or a digit"), "must be a list: [a, b]")
    .default([]),
});

export function fault(file: string, line: number, reason: string): Error {
  return new Error(`content/${file}:${line}: ${reason}`);
}

/** A file's text with plain line ends. Windows may have saved it as UTF-16. */
export function decode(file: string, bytes: Uint8Array): string {
  const charset = { 255: "utf-16le", 254: "utf-16be" }[bytes[0] ?? 0] ?? "utf-8";
  const text = new TextDecoder(charset).decode(bytes).replace(/\r\n?/g, "\n").normalize();
  try {
    new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    throw fault(file, lineOf(text, "\uFFFD"), "This is not UTF-8. Save the file as UTF-8.");
  }
  return text;
}

export function lineOf(text: string, part: string): number {
  return text.slice(0, Math.max(0, text.indexOf(part))).split("\n").length;
}

/** Splits a file into its checked fields and its Markdown. */
export function parse<Fields>(
  file: string,
  text: string,
  schema: z.ZodType<Fields>,
): { fields: Fields; markdown: string } {
  const [block, head] = /^(\s*---[ \t]*\n(?:.*\n)*?)---[ \t]*(?:\n|$)/.exec(text) ?? [];
  if (!block || !head) throw fault(file, 1, "Begin with front matter, between two lines of ---.");

  // With the failsafe schema every value is text, also the title 1984.
  const lineCounter = new LineCounter();
  const yaml = parseDocument(
    head.replace(/^\s*---/, (start) => start.replace(/[^\n]/g, "")),
    {
      schema: "failsafe",
      lineCounter,
      prettyErrors: false,
    },
  );
  const faultAt = (offset: number, reason: string): Error =>
    fault(file, lineCounter.linePos(offset).line, reason);
  const [error] = yaml.errors;
  if (error) throw faultAt(error.pos[0], `${error.message}. Does a value need quotes?`);
  const pairs = isMap(yaml.contents) ? yaml.contents.items : [];

  const filled = Object.entries(pairs.length > 0 ? yaml.toJS() : {}).filter(([, value]) => value);
  const result = schema.safeParse(Object.fromEntries(filled));
  if (result.success) return { fields: result.data, markdown: text.slice(block.length) };
  const { issues } = result.error;
  const unknown = issues.find((issue) => issue.code === "unrecognized_keys")?.keys[0];
  const name = unknown ?? String(issues[0]?.path[0]);
  const key = pairs.find(({ key }) => isScalar(key) && key.value === name)?.key;
  const offset = (isScalar(key) && key.range?.[0]) || 0;
  if (unknown) throw faultAt(offset, `"${name}" is no known field.`);
  const isFilled = filled.some(([each]) => each === name);
  throw faultAt(offset, `"${name}" ${isFilled ? issues[0]?.message : "is missing"}.`);
}
