import { checkStatus } from "./draft.js";
import type { HeaderList } from "./headers.js";

/** What `c.reply` can carry beside the status and the value. */
export interface ReplyOptions {
  /** Each replaces a header of its name, but for `Set-Cookie` and `Vary`, which add up. */
  readonly headers?: HeaderList;
}

/** A value with the status to send it under, as `c.reply` makes it. */
export class WithStatus<Status extends number = number, Value = unknown> {
  readonly status: Status;
  readonly value: Value;
  /** @internal */
  headers: HeaderList | undefined;
  /** Makes the type nominal, so that a view with these two keys does not pass for it. */
  declare private readonly isWithStatus: true;

  constructor(status: Status, value: Value) {
    this.status = checkStatus(status) as Status;
    this.value = value;
  }
}
