import { searchOf } from "../request/target.js";
import type { RequestView } from "./request-view.js";

/** A request's locale, and the request headers that had a say in it. */
export interface Detected {
  readonly locale: string;
  readonly vary: string | undefined;
}

/** Tries the path, the query, the cookie and `Accept-Language`, in that order. It never throws. */
export function detectLocale(request: RequestView): Detected {
  const { locales } = request.core;
  const { queryName, cookieName } = locales;
  if (request.pathLocale !== undefined) return { locale: request.pathLocale, vary: undefined };
  if (locales.all.length === 1) return { locale: locales.first, vary: undefined };

  const asked = queryName && new URLSearchParams(searchOf(request.channel.target)).get(queryName);
  const fromQuery = asked && locales.closest(asked);
  if (fromQuery) return { locale: fromQuery, vary: undefined };

  const stored = cookieName && request.rawCookie(cookieName);
  const fromCookie = stored && locales.closest(stored);
  if (fromCookie) return { locale: fromCookie, vary: "Cookie" };

  if (locales.inPath) return { locale: locales.first, vary: cookieName && "Cookie" };
  return {
    locale: locales.negotiate(request.channel.header("accept-language") ?? ""),
    vary: cookieName ? "Cookie, Accept-Language" : "Accept-Language",
  };
}
