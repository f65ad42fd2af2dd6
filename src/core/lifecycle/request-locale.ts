import type { MessageValues, RichValues } from "../locales/catalogue.js";
import type { Message } from "../locales/formatter.js";
import type { Detected } from "../locales/locales.js";
import type { Incoming } from "../request/incoming.js";
import { type Html, html } from "../response/html.js";
import type { Core } from "../setup/core.js";

/** The language of one request: the one that its reader asked for, and the one that it was given. */
export class RequestLocale {
  detected: Detected;
  /** Whether the app knows the locale, and so may have written in it without any message. */
  isKnownToApp = false;
  readonly #core: Core;
  readonly #request: Incoming;
  /** The locale if any message was in it, else that of the first fallback. */
  #ofMessages: string | undefined;

  constructor(core: Core, request: Incoming, pathLocale: string | undefined) {
    this.#core = core;
    this.#request = request;
    this.detected = core.locales.detect(request, pathLocale);
  }

  /** What `Content-Language` should say. An error's words are all messages. */
  contentLanguage(isError: boolean): string {
    return (isError || !this.isKnownToApp ? this.#ofMessages : undefined) ?? this.detected.locale;
  }

  /** The words so far have been rolled back. */
  resetContentLanguage(): void {
    this.#ofMessages = undefined;
  }

  text(key: string, values: MessageValues | undefined, timeZone: string | undefined): string {
    return this.#say(key, (message) => message.text(values, timeZone)) ?? key;
  }

  markup(key: string, values: RichValues | undefined, timeZone: string | undefined): Html {
    return this.#say(key, (message) => message.markup(values, timeZone)) ?? html`${key}`;
  }

  #say<Words>(key: string, format: (message: Message) => Words): Words | undefined {
    const { locale } = this.detected;
    let shownIn: string | undefined;
    const said = this.#core.translator.format(locale, key, (message) => {
      const words = format(message);
      shownIn = message.locale;
      if (this.#ofMessages === undefined || message.locale === locale)
        this.#ofMessages = message.locale;
      return words;
    });
    if (shownIn !== locale) this.#request.onMissingMessage?.(key, locale, shownIn);
    return said;
  }
}
