export { type BasicAuthOptions, type BearerAuthOptions, basicAuth, bearerAuth } from "./auth.js";
export { type CompressOptions, compress } from "./compress.js";
export { type CorsOptions, cors } from "./cors.js";
export { type CsrfOptions, csrf } from "./csrf.js";
export { etag } from "./etag.js";
export { type IdempotencyOptions, idempotency } from "./idempotency/index.js";
export {
  type IdempotencyStore,
  memoryStore,
  type RedisClient,
  redisStore,
} from "./idempotency/stores.js";
export { ifMatch } from "./if-match.js";
export { type JwtAuthOptions, type JwtClaims, jwtAuth } from "./jwt.js";
export { type Limiter, type RateLimitOptions, rateLimit } from "./rate-limit.js";
export { secureHeaders } from "./secure-headers.js";
export { type SessionOptions, session } from "./session.js";
