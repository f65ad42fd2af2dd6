import type { HeaderRecord } from "../../core/response/headers.js";

const OF_THE_HANDSHAKE =
  /^(connection|upgrade|sec-websocket-.*|content-(length|type)|transfer-encoding)$/;

/** The app's headers for a 101, without those that the runtime writes. */
export function linesOf(headers: HeaderRecord): [name: string, value: string][] {
  return Object.entries(headers)
    .filter(([name]) => !OF_THE_HANDSHAKE.test(name))
    .flatMap(([name, values]) => [values].flat().map((value): [string, string] => [name, value]));
}
