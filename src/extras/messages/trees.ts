/** The forms of a plural by ICU's selectors, such as `one` and `=0`. */
export interface Plural {
  /** A form that is `undefined` is left to the next locale. */
  readonly forms: Readonly<Record<string, string | undefined>>;
  readonly isOrdinal?: boolean;
  /** The value that chooses the form. Default `count`. */
  readonly variable?: string;
  /** In i18next, the message for a call without a count. If empty, it is left to the next locale. */
  readonly bare?: string | undefined;
  /** In gettext, the source's plural, which shows which of the placeholders is the count. */
  readonly original?: string;
}

/** Messages by their whole key, as their file spells them. */
export type Entries = Map<string, string | Plural>;

export const CATEGORIES: readonly string[] = ["zero", "one", "two", "few", "many", "other"];

/** FormatJS, and the translation services that it writes for, keep notes beside each message. */
const WRAPPERS = ["defaultMessage", "message", "string", "translation"];
const NOTES =
  /^(id|description|developer_comment|context|comments?|placeholders|origin|file|start|end|line|col|meta|notes)$/;

/** The texts in nested data. What is no text, such as a number, is passed over. */
export function entriesOf(tree: object, hasPluralGroups: boolean): Entries {
  const entries: Entries = new Map();
  const keys = Object.keys(tree);
  const wrapper = commonWrapperOf(tree, keys);
  if (wrapper !== undefined) {
    for (const [key, value] of Object.entries(tree))
      if (key !== "smartling") entries.set(key, value[wrapper]);
    return entries;
  }
  const visit = (node: object, prefix: string, names = Object.keys(node)): void => {
    for (const name of names) {
      const value: unknown = node[name as keyof object];
      // ARB describes a message, or the file, under such a key.
      if (name[0] === "@" && (typeof value !== "string" || name[1] === "@")) continue;
      if (typeof value === "string") {
        entries.set(prefix + name, value);
      } else if (typeof value === "object" && value !== null) {
        const message = unwrapped(value) ?? (hasPluralGroups ? pluralOf(value) : undefined);
        if (message !== undefined) entries.set(prefix + name, message);
        // Without a count, "one" and "other" may as well be messages, so they stay too.
        const mayBeKeys =
          typeof message === "object" && !/%[{<]count/.test(JSON.stringify(message));
        if (message === undefined || mayBeKeys) visit(value, `${prefix}${name}.`);
      }
    }
  };
  visit(tree, "", keys);
  return entries;
}

/** The name under which every message of a file lies beside its notes, if that is the file's form. */
function commonWrapperOf(tree: object, keys: readonly string[]): string | undefined {
  const fits = (wrapper: string, value: Record<string, unknown> | null): boolean =>
    typeof value?.[wrapper] === "string" &&
    Object.keys(value).every((name) => name === wrapper || NOTES.test(name));
  if (keys.length < 2 && !("smartling" in tree)) return undefined;
  return WRAPPERS.find((wrapper) =>
    keys.every((key) => key === "smartling" || fits(wrapper, tree[key as keyof object])),
  );
}

function unwrapped(value: object): string | undefined {
  const record = value as Record<string, unknown>;
  const wrapper = WRAPPERS.find((name) => typeof record[name] === "string");
  // { message, description } may be two messages of a nested file, and only the first name is sure.
  const isSure =
    wrapper === "defaultMessage" || "developer_comment" in record || "origin" in record;
  const hasOnlyNotes = Object.keys(record).every(
    (name) => WRAPPERS.includes(name) || NOTES.test(name),
  );
  return wrapper && isSure && hasOnlyNotes ? (record[wrapper] as string) : undefined;
}

/** Rails keeps the forms of a plural under one key. */
function pluralOf(value: object): Plural | undefined {
  const forms = Object.entries(value).map(([name, form]) => [name, form ?? ""]);
  const isPlural =
    ("other" in value || ("one" in value && ("few" in value || "many" in value))) &&
    forms.every(([name, form]) => CATEGORIES.includes(name) && typeof form === "string");
  return isPlural ? { forms: completed(Object.fromEntries(forms)) } : undefined;
}

/**
 * Rails uses "zero" for 0 in every language, and not only where the grammar has it. And it
 * needs no "other" where only fractions would reach it.
 */
function completed(forms: Record<string, string>): Record<string, string> {
  const other = forms.other ?? forms.many ?? forms.few ?? "";
  return { ...(forms.zero !== undefined && { "=0": forms.zero }), ...forms, other };
}
