export { anyOf } from "./alternatives.js";
export {
  type ApiKeyAuthOptions,
  apiKeyAuth,
  type BasicAuthOptions,
  type BearerAuthOptions,
  basicAuth,
  bearerAuth,
} from "./auth.js";
export { type CacheMiddleware, type CacheOptions, cache } from "./cache/index.js";
export { type CompressOptions, compress } from "./compress.js";
export { type CorsOptions, cors } from "./cors.js";
export { type CsrfOptions, csrf } from "./csrf.js";
export { etag } from "./etag.js";
export type { IdempotencyErrors } from "./idempotency/errors.js";
export {
  type IdempotencyOptions,
  idempotency,
  type PostgresIdempotencyOptions,
} from "./idempotency/index.js";
export {
  type PostgresQuery,
  type PostgresStore,
  postgresStore,
} from "./idempotency/postgres-store.js";
export {
  type IdempotencyStore,
  memoryStore,
  type RedisClient,
  type RedisClusterClient,
  redisStore,
} from "./idempotency/stores.js";
export { ifMatch } from "./if-match.js";
export { type JwtAuthOptions, type JwtClaims, jwtAuth } from "./jwt.js";
export type { Limiter } from "./limiter.js";
export { type RateLimitOptions, rateLimit } from "./rate-limit.js";
export { secureHeaders } from "./secure-headers.js";
export { type SessionOptions, type SessionSecret, session } from "./session.js";
export { type RunTransaction, type TransactionOptions, transaction } from "./transaction/index.js";
