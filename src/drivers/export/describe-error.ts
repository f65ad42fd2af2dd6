import { causesOf } from "../../util/causes.js";

/** The messages of an error and its causes, without the generic message of a 500. */
export function describeError(error: unknown): string {
  const isWrapper = Object(error).detail === "error.internal";
  const messages = causesOf(isWrapper ? (error as Error).cause : error).map(
    ({ message }) => message,
  );
  const fields = Object(error).errors?.map?.((field: object) => JSON.stringify(field)) ?? [];
  return [messages.join(", caused by ").replace(/^(Http)?Error: /, ""), ...fields].join(" ");
}
