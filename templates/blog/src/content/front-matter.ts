import { isMap, LineCounter, parseDocument } from "yaml";
import { z } from "zod";

const Text = z.string("must be text").trim();
const Day = Text.overwrite((text) => text.replace(" ", "T")).pipe(
  z.union(
    [z.iso.date(), z.iso.datetime({ offset: true, local: true })],
    "must be a date such as 2026-03-31 or 2026-03-31T18:00",
  ),
);
const Slug = Text.regex(
  /^[\p{L}\p{N}]([\p{L}\p{M}\p{N}._-]*[\p{L}\p{M}\p{N}])?$/u,
  "must be letters and digits, with only - _ or . between them",
).refine((slug) => !/\.html$/i.test(slug), "must not end in .html, which some hosts drop");

// Any other field is a fault, so that a misspelt `draft` cannot publish a post.
export const PageFields = z.object({
  title: Text.min(1, "must not be empty"),
  description: Text.optional(),
  slug: Slug.optional(),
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

type AddFault = (line: number, reason: string) => void;

/** A file's text with plain line ends. Windows may have saved it as UTF-16. */
export function decode(bytes: Uint8Array, fault: AddFault): string {
  const charset = { 255: "utf-16le", 254: "utf-16be" }[bytes[0] ?? 0] ?? "utf-8";
  const text = new TextDecoder(charset).decode(bytes).replace(/\r\n?/g, "\n").normalize();
  try {
    new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    const line = text.split("\n").findIndex((each) => each.includes("\uFFFD")) + 1;
    fault(line, "This is not UTF-8. Save the file as UTF-8.");
  }
  return text;
}

interface Parsed {
  /** Only those that are valid. */
  fields: Partial<z.infer<typeof PostFields>>;
  lines: Record<string, number>;
  /** With empty lines in place of the front matter, so that its lines are the file's. */
  markdown: string;
}

/** Splits a file into its checked fields and its Markdown. */
export function parse(text: string, schema: z.ZodObject, fault: AddFault): Parsed {
  const blank = (part: string): string => part.replace(/[^\n]/g, "");
  const [block = "", head] = /^(\s*---[ \t]*\n(?:.*\n)*?)---[ \t]*(?:\n|$)/.exec(text) ?? [];
  const parsed: Parsed = {
    fields: {},
    lines: {},
    markdown: blank(block) + text.slice(block.length),
  };
  if (!head) {
    fault(1, "Begin with front matter, between two lines of ---.");
    return parsed;
  }

  // With the failsafe schema every value is text, also the title 1984.
  const lineCounter = new LineCounter();
  const options = { schema: "failsafe", lineCounter, prettyErrors: false };
  const yaml = parseDocument(head.replace(/^\s*---/, blank), options);
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line;
  // Further errors mostly follow from the first.
  const [error] = yaml.errors;
  if (error) {
    fault(lineAt(error.pos[0]), `${error.message}. Does a value need quotes?`);
    return parsed;
  }

  const values = new Map<string, unknown>();
  for (const { key, value } of isMap(yaml.contents) ? yaml.contents.items : []) {
    parsed.lines[String(key)] = lineAt(key?.range[0]);
    // Not toJS, which throws for *word, an alias in YAML.
    const plain = value?.toJSON();
    if (plain) values.set(String(key), plain);
  }
  for (const name of new Set([...values.keys(), ...Object.keys(schema.shape)])) {
    const line = parsed.lines[name] ?? 1;
    const value = values.get(name);
    const result = Object.hasOwn(schema.shape, name) && schema.shape[name].safeParse(value);
    if (!result) fault(line, `"${name}" is no known field.`);
    else if (result.success) Object.assign(parsed.fields, { [name]: result.data });
    else fault(line, `"${name}" ${value ? result.error.issues[0].message : "is missing"}.`);
  }
  return parsed;
}
