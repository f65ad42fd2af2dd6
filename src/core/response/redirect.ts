import { toBytes } from "../../util/bytes.js";
import { stripPrefix } from "../../util/url.js";

/** The statuses that send a client elsewhere. */
export type RedirectStatus = 301 | 302 | 303 | 307 | 308;

/** Return or throw it to redirect. It is not an error, so headers and cookies stay. */
export class Redirect {
  readonly location: string;
  readonly status: RedirectStatus;

  readonly #isRedirect = true;

  /** Unlike `instanceof`, this cannot throw, whatever was thrown. */
  static is(value: unknown): value is Redirect {
    return typeof value === "object" && value !== null && #isRedirect in value;
  }

  /** A path from the root is put under `basePath`, unless it is there already. */
  constructor(url: string | URL, status: RedirectStatus, basePath: string) {
    if (![301, 302, 303, 307, 308].includes(status)) {
      throw new RangeError(`A redirect takes 301, 302, 303, 307 or 308, but got ${status}.`);
    }
    // A browser would read a leading "//" as another host.
    const location = encodeLocation(String(url)).replace(/^\/+/, "/");
    const path = location.replace(/[?#].*/, "");
    const isOutside = path.startsWith("/") && stripPrefix(path, basePath) === undefined;
    this.location = isOutside ? basePath + location : location;
    this.status = status;
  }
}

/** Escapes what a URL cannot hold, and leaves existing escapes as they are. */
function encodeLocation(url: string): string {
  return url.replace(/[^\w.~!$&'()*+,;=:@/?#[\]%-]+|%(?![\da-f]{2})/gi, (text) =>
    Array.from(toBytes(text), (byte) => `%${byte.toString(16).padStart(2, "0")}`)
      .join("")
      .toUpperCase(),
  );
}
