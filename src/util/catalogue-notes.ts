/** What is wrong with one message, or with a whole file if there is no key. */
export interface MessageFault {
  readonly locale: string;
  readonly key?: string;
  readonly file?: string;
  readonly reason: string;
  /** Whether it is only worth a warning, which fails no check. */
  readonly isMild?: boolean;
}

/** What `loadMessages` tells the app about a catalogue, which it has checked and made flat. */
export interface Notes {
  readonly isSource: boolean;
  /** Those messages have been left out. */
  readonly faults: readonly MessageFault[];
  /** Namespaces: file names that are used as key prefixes, such as `common` in `common.save`. */
  readonly namespaces: readonly string[];
  /** Whether the values `context` and `ordinal` choose among keys by their suffixes, as in i18next. */
  readonly hasSuffixes?: boolean;
}

/** Shared, because the command and the app may each have a copy of this package. */
export const NOTES: unique symbol = Symbol.for("wholly.notes");

export function notesOf(catalogue: object): Notes | undefined {
  return Reflect.get(catalogue, NOTES);
}

export function describeFault({ locale, key, file, reason }: MessageFault): string {
  return key === undefined
    ? `${file}: ${reason}`
    : `The message "${key}" in ${file ?? locale} ${reason}`;
}
