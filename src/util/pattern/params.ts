/** Decoded values taken from a path. A wildcard's value is its list of segments. */
export type Params = Record<string, string | string[]>;

/** Values to put into a pattern. A wildcard takes segments, or a string with slashes. */
export type ParamValues = Readonly<
  Record<string, string | number | readonly (string | number)[] | undefined>
>;

type Separator = "/" | "." | "-" | "{" | "}" | "," | ";" | "@" | "~" | "=" | "&" | ":" | "*" | "\\";

type NameAt<
  Text extends string,
  Name extends string = "",
> = Text extends `${infer Head}${infer Rest}`
  ? Head extends Separator
    ? Name
    : NameAt<Rest, `${Name}${Head}`>
  : Name;

type NamesAfter<
  Mark extends string,
  Pattern extends string,
> = Pattern extends `${infer Before}${Mark}${infer Rest}`
  ?
      | (Before extends `${string}\\`
          ? never
          : Rest extends `"${infer Quoted}"${string}`
            ? Quoted
            : NameAt<Rest>)
      | NamesAfter<Mark, Rest>
  : never;

/** Removes `{optional}` parts, innermost first. */
type RequiredPart<Pattern extends string> = Pattern extends `${infer Before}{${infer Rest}`
  ? RequiredPart<Rest> extends `${string}}${infer After}`
    ? `${Before}/${After}`
    : Before
  : Pattern;

type Flatten<Shape> = { [Key in keyof Shape]: Shape[Key] } & {};

type Captures<Mark extends string, Pattern extends string, Value> = {
  [Name in NamesAfter<Mark, RequiredPart<Pattern>>]: Value;
} & { [Name in NamesAfter<Mark, Pattern>]?: Value };

/** What `c.params` holds for a pattern. */
export type PatternParams<Pattern extends string> = string extends Pattern
  ? Record<string, string | string[]>
  : Flatten<Captures<":", Pattern, string> & Captures<"*", Pattern, string[]>>;

type Segments = string | readonly (string | number)[];

/** What it takes to build a URL from a pattern. */
export type PatternValues<Pattern extends string> = string extends Pattern
  ? Readonly<Record<string, number | Segments | undefined>>
  : Flatten<Captures<":", Pattern, string | number> & Captures<"*", Pattern, Segments>>;

/** A prefix as a group keeps it: without a trailing slash. */
export type Unslashed<Prefix extends string> = Prefix extends `${infer Bare}/` ? Bare : Prefix;

/** The type of what `joinPatterns` gives: a group's own path has no trailing slash. */
export type Joined<Prefix extends string, Pattern extends string> = Pattern extends "/" | ""
  ? Prefix extends ""
    ? "/"
    : Prefix
  : `${Prefix}${Pattern}`;
