/** Values for the placeholders of a message. */
export type MessageValues = Readonly<
  Record<string, string | number | bigint | boolean | Date | null | undefined>
>;

/** ICU messages by key. Nested keys are joined with dots. */
export interface Catalogue {
  readonly [key: string]: string | Catalogue;
}

/** Catalogues by locale. */
export type Messages = Readonly<Record<string, Catalogue>>;
