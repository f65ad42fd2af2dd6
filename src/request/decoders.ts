import { canonicalCharset, markedCharset } from "./charset.js";
import type { Decoder, EncodedBody } from "./decoder.js";
import { type Fields, parseLegacyForm, parseUtf8Form } from "./fields.js";
import { parseJson } from "./json.js";

/** Decodes `application/json` and every `+json` type. */
export const jsonDecoder: Decoder = {
  types: ["application/json", "application/*+json"],
  decode: (body) => parseJson(body.text(), body.limits.depth),
};

/** Decodes URL-encoded forms into a record without a prototype. */
export const formDecoder: Decoder = {
  types: ["application/x-www-form-urlencoded"],
  repeats: true,
  decode: decodeForm,
};

/** Decodes `multipart/form-data` like a form, with uploads as `File`. */
export const multipartDecoder: Decoder = {
  types: ["multipart/form-data"],
  repeats: true,
  // Loaded on first use, so that apps without uploads start sooner.
  decode: async (body) => (await import("./multipart.js")).parseMultipartForm(body),
};

/** Decodes `text/plain` into a string. */
export const textDecoder: Decoder = {
  types: ["text/plain"],
  decode: (body) => body.text(),
};

export const DEFAULT_DECODERS: readonly Decoder[] = [
  jsonDecoder,
  formDecoder,
  multipartDecoder,
  textDecoder,
];

function decodeForm(body: EncodedBody): Fields {
  const { bytes, parameters, limits } = body;
  const isMarked = markedCharset(bytes) !== undefined;
  const declared = isMarked ? undefined : (parameters.charset ?? charsetField(bytes));
  const charset = declared ? canonicalCharset(declared) : "utf-8";
  return charset.startsWith("utf-")
    ? parseUtf8Form(body.text(), limits.fields)
    : parseLegacyForm(bytes, charset, limits.fields);
}

/** Browsers declare a form's charset only in a hidden field named `_charset_`. */
function charsetField(bytes: Uint8Array): string | undefined {
  return /(?:^|&)_charset_=([\w-]+)/.exec(new TextDecoder().decode(bytes))?.[1];
}
