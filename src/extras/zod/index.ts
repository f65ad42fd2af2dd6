import { config, locales } from "zod/v4/core";
import type { HandlerOptions } from "../../index.js";
import { boundedMemo } from "../../util/memo.js";

type Words = (issue: object) => string | { message: string } | null | undefined;

/** zod names a few languages in its own way. */
const NAMES: Readonly<Record<string, string>> = { zhHans: "zhCN", zhHant: "zhTW", nb: "no" };

/** A finished issue no longer holds its input, which may have been converted since it was sent. */
const STAND_INS = [undefined, Number.NaN, null, "", 0, true, [], {}, new Date(Number.NaN)];

const messageFor = boundedMemo((tag): Words | null => {
  const { language, region } = new Intl.Locale(tag);
  const { script } = new Intl.Locale(tag).maximize();
  const names = [language + (region ?? ""), language + script, language].map(
    (name) => NAMES[name] ?? name,
  );
  const name = names.find((each) => Object.hasOwn(locales, each)) as
    | keyof typeof locales
    | undefined;
  return name === undefined ? null : (locales[name]().localeError as Words);
});

/**
 * A `translateIssue` that uses zod's own locales. A message that the schema's author wrote stays.
 *
 * @example
 * new Handler({ locales: ["en", "de"], translateIssue: zodIssues() });
 */
export function zodIssues(): NonNullable<HandlerOptions["translateIssue"]> {
  return (issue, c, { value }) => {
    const words = messageFor(c.locale);
    if (words === null || !("code" in issue)) return undefined;
    const usual = (config().localeError ?? messageFor("en")) as Words;
    // The message is zod's own if zod would say the same again.
    for (const input of [value, ...STAND_INS]) {
      const raw = { ...issue, input };
      if (textOf(usual(raw)) === issue.message) return textOf(words(raw));
    }
    return undefined;
  };
}

function textOf(words: ReturnType<Words>): string | undefined {
  return typeof words === "string" ? words : words?.message;
}
