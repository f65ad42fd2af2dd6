import { defineError, type ErrorClass } from "../../../index.js";

export const BadKey: ErrorClass = defineError({
  status: 400,
  description: "Idempotency-Key is missing or malformed.",
});

export const Running: IdempotencyErrors[0] = defineError({
  status: 409,
  code: "idempotency_in_progress",
  detail: "error.stillRunning",
});

export const Spent: IdempotencyErrors[1] = defineError({
  status: 409,
  code: "idempotency_not_replayable",
  detail: "error.keyUsed",
  description: "The request with this key has run, but its answer could not be kept.",
});

export const Reused: IdempotencyErrors[2] = defineError({
  status: 422,
  code: "idempotency_key_reused",
  detail: "error.keyUsed",
});

/** The errors of `idempotency`, whose codes a typed client can test. */
export type IdempotencyErrors = readonly [
  ErrorClass<{ status: 409; code: "idempotency_in_progress" }>,
  ErrorClass<{ status: 409; code: "idempotency_not_replayable" }>,
  ErrorClass<{ status: 422; code: "idempotency_key_reused" }>,
  ...ErrorClass[],
];
