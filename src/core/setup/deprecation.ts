import { named } from "../../util/named.js";
import type { Context } from "../request/context.js";
import type { Deprecation } from "../router/route.js";
import type { Middleware, Next } from "./middleware.js";

/** The middleware that sends `Deprecation` (RFC 9745), `Sunset` (RFC 8594) and their `Link`. */
export function deprecationHeaders(
  option: Deprecation | undefined,
  owner: string,
): Middleware | undefined {
  if (option === undefined) return undefined;
  const { since, sunset, link, ...unknown } = { ...option };
  const end = sunset ?? since;
  // RFC 9745, 4 forbids a sunset before the deprecation. An invalid date fails the comparison too.
  const areDates = since instanceof Date && end instanceof Date && end >= since;
  if (!areDates || /[^!-~]|[<>]/.test(`${link}`) || Object.keys(unknown)[0]) {
    throw new TypeError(
      `${owner}: deprecated takes { since: Date, sunset?: later Date, link?: encoded URL }.`,
    );
  }
  return named("deprecated", (c: Context, next: Next) => {
    // At the end, so that a Link which the route sets does not replace this one.
    c.beforeSend(({ res: { headers } }) => {
      headers.set("deprecation", `@${Math.floor(+since / 1000)}`);
      if (sunset) headers.set("sunset", sunset.toUTCString());
      if (link) headers.append("link", `<${link}>; rel="deprecation"`);
      if (headers.has("access-control-allow-origin"))
        headers.append("access-control-expose-headers", "deprecation, sunset, link");
    });
    return next();
  });
}
