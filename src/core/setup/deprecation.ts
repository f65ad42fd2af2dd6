import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";
import type { Deprecation } from "../router/route.js";
import type { Middleware } from "./middleware.js";

/** The middleware that sends `Deprecation` (RFC 9745), `Sunset` (RFC 8594) and their `Link`. */
export function deprecationHeaders(
  option: Deprecation | undefined,
  owner: string,
): Middleware | undefined {
  if (option === undefined) return undefined;
  const { since, sunset = since, link } = Object(option) as Deprecation;
  // RFC 9745, 4 forbids a sunset before the deprecation. An invalid date fails the comparison too.
  const areDates = since instanceof Date && sunset instanceof Date && sunset >= since;
  if (!areDates || (link !== undefined && !/^[!#-;=?-~]+$/.test(`${link}`))) {
    throw new TypeError(
      `${owner}: deprecated takes { since, sunset?, link? }: two Dates in order, and a percent-encoded URL.`,
    );
  }
  checkOptionNames(option, ["since", "sunset", "link"], `${owner}: deprecated`);
  return named<Middleware>("deprecated", (c, next) => {
    // At the end, so that a Link which the route sets does not replace this one.
    c.beforeSend(({ res: { headers } }) => {
      headers.set("deprecation", `@${Math.floor(+since / 1000)}`);
      if (option.sunset) headers.set("sunset", sunset.toUTCString());
      if (link) headers.append("link", `<${link}>; rel="deprecation"`);
      if (headers.has("access-control-allow-origin"))
        headers.append("access-control-expose-headers", "deprecation, sunset, link");
    });
    return next();
  });
}
