import { builtInPage, titleKey } from "../../core/errors/formats.js";
import { debugCauses } from "../../core/errors/library-error.js";
import type { Context } from "../../core/request/context.js";
import { isFallback } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import type { Observer } from "../../core/setup/observer.js";

/** By this header the app's process marks the answer to a POST at a URL that has no GET. */
export const NO_RELOAD = "wholly-dev-no-reload";

/** Does to pages what the proxy cannot, because it knows neither the errors nor the routes. */
export function pageObserver(core: Core): Observer {
  const prepare = (c: Context): void => {
    if (c.parent || !/^text\/html/i.test(c.res.headers.get("content-type") ?? "")) return;
    showCause(core, c);
    if (c.method === "GET" || c.method === "HEAD") return;
    const route = c.match("GET")?.route;
    if (route === undefined || isFallback(route)) c.res.headers.set(NO_RELOAD, "1");
  };
  return { begin: (c) => c.beforeSend(prepare) };
}

/** The app's own error page is for its readers, and hides what went wrong. */
function showCause({ translator }: Core, c: Context): void {
  const { error } = c;
  const { status } = c.res;
  if (error?.cause === undefined || status < 500) return;
  const title = c.t(titleKey(translator, c.locale, status));
  const causes = debugCauses(error);
  const problem = { type: "about:blank", title, status, requestId: c.id, causes };
  c.res.replace(`${builtInPage(translator)(problem, c)}`);
  c.res.headers.set("content-type", "text/html; charset=utf-8");
  // A policy for the app's pages would block this one's style.
  c.res.headers.delete("content-security-policy");
}
