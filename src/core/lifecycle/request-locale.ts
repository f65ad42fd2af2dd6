import type { MessageValues, RichValues } from "../locales/catalogue.js";
import type { Message } from "../locales/formatter.js";
import type { Detected } from "../locales/locales.js";
import type { Translator } from "../locales/translator.js";
import { type Html, html } from "../response/html.js";

interface MessageListener {
  onMissingMessage?(key: string, locale: string, shownIn: string | undefined): void;
}

/** The language of one request: the one that its reader asked for, and the one that it was given. */
export class RequestLocale {
  detected: Detected;
  /** Whether the app knows the locale, and so may have written in it without any message. */
  isKnownToApp = false;
  readonly #translator: Translator;
  readonly #listener: MessageListener;
  /** The locale if any message was in it, else that of the first fallback. */
  #ofMessages: string | undefined;

  constructor(detected: Detected, translator: Translator, listener: MessageListener) {
    this.#translator = translator;
    this.#listener = listener;
    this.detected = detected;
  }

  /** What `Content-Language` should say. An error's text comes only from messages. */
  contentLanguage(isError: boolean): string {
    return (isError || !this.isKnownToApp ? this.#ofMessages : undefined) ?? this.detected.locale;
  }

  /** After a rollback, the messages that were used no longer count. */
  resetContentLanguage(): void {
    this.#ofMessages = undefined;
  }

  text(key: string, values: MessageValues | undefined, timeZone: string | undefined): string {
    return this.#format(key, values, (message) => message.text(values, timeZone)) ?? key;
  }

  markup(key: string, values: RichValues | undefined, timeZone: string | undefined): Html {
    return this.#format(key, values, (message) => message.markup(values, timeZone)) ?? html`${key}`;
  }

  #format<Result>(
    key: string,
    values: RichValues | undefined,
    format: (message: Message) => Result,
  ): Result | undefined {
    const { locale } = this.detected;
    let shownIn: string | undefined;
    const run = (message: Message): Result => {
      const text = format(message);
      shownIn = message.locale;
      if (this.#ofMessages === undefined || message.locale === locale)
        this.#ofMessages = message.locale;
      return text;
    };
    const result = this.#translator.format(locale, key, run, values);
    if (shownIn !== locale) this.#listener.onMissingMessage?.(key, locale, shownIn);
    return result;
  }
}
