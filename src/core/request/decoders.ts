import { lazyImport } from "../../util/lazy-import.js";
import type { Decoder } from "./decoder.js";
import { parseForm } from "./form.js";
import { parseJson } from "./json.js";

/** Loaded on first use, so that apps without uploads start sooner. */
const loadMultipart = /* @__PURE__ */ lazyImport(() => import("./multipart/form.js"));

/** Decodes `application/json` and every `+json` type. */
export const jsonDecoder: Decoder = {
  types: ["application/json", "application/*+json"],
  decode: (body) => parseJson(body.text(), body.limits.depth),
};

/** Decodes URL-encoded forms into a record without a prototype. */
export const formDecoder: Decoder = {
  types: ["application/x-www-form-urlencoded"],
  repeats: true,
  decode: parseForm,
};

/** Decodes `multipart/form-data` like a form, with uploads as `File`. */
export const multipartDecoder: Decoder = {
  types: ["multipart/form-data"],
  repeats: true,
  decode: async (body) => (await loadMultipart()).parseMultipartForm(body),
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
