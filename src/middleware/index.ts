export { type BasicAuthOptions, type BearerAuthOptions, basicAuth, bearerAuth } from "./auth.js";
export { type CompressOptions, compress } from "./compress.js";
export { type CorsOptions, cors } from "./cors.js";
export { type CsrfOptions, csrf } from "./csrf.js";
export { etag } from "./etag.js";
export { secureHeaders } from "./secure-headers.js";
export { type SessionOptions, session } from "./session.js";
