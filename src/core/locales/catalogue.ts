import type { en } from "../../i18n/catalogues/en.js";
import type { Html } from "../response/html.js";

type MessageValue = string | number | bigint | boolean | Date | null | undefined;

/** Values for the placeholders of a message. */
export type MessageValues = Readonly<Record<string, MessageValue>>;

/** The same for `c.rich`, where a function fills the tag of its name. */
export type RichValues = Readonly<
  Record<string, MessageValue | Html | ((content: Html) => Html | string)>
>;

/** ICU messages by key. Nested keys are joined with dots. */
export interface Catalogue {
  readonly [key: string]: string | Catalogue;
}

/** Catalogues by locale. */
export type Messages = Readonly<Record<string, Catalogue>>;

/**
 * Extend this with your source catalogue to have the compiler check message keys.
 *
 * @example
 * type Source = typeof import("./messages/en.json");
 * declare module "wholly" {
 *   interface AppMessages extends Source {}
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps add to it
export interface AppMessages {}

type Plural = `_${"zero" | "one" | "two" | "few" | "many" | "other"}`;

type KeysOf<Entries> = {
  [Key in keyof Entries & string]: Entries[Key] extends string | { defaultMessage: string }
    ? Key | (Key extends `${infer Stem}${Plural}` ? Stem : never)
    : `${Key}.${Entries[Key] extends readonly string[] ? number : KeysOf<Entries[Key]>}`;
}[keyof Entries & string];

/** Any text, until the app has named its messages. */
export type MessageKey = keyof AppMessages extends never
  ? string
  : KeysOf<AppMessages> | keyof typeof en;
