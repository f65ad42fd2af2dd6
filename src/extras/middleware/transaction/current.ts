/** What `idempotency` has to know of a request's transaction. */
export interface CurrentTransaction {
  /** The middleware that runs it. */
  readonly owner: unknown;
  /** Resolves after its last try, when `c.committed` is final. */
  readonly ended: Promise<void>;
  /** Set while a key is claimed in it and has no record, so that a commit would not spend the key. */
  lacksRecord: boolean;
}

/** By context, from the start of `transaction` to its end. */
export const transactions: WeakMap<object, CurrentTransaction> = /* @__PURE__ */ new WeakMap();
