import { checkStatus } from "./draft.js";

/** A value with the status to send it under, as `c.reply` makes it. */
export class WithStatus<Status extends number = number, Value = unknown> {
  readonly status: Status;
  readonly value: Value;
  /** Makes the type nominal, so that a view with these two keys does not pass for it. */
  declare private readonly isWithStatus: true;

  constructor(status: Status, value: Value) {
    this.status = checkStatus(status) as Status;
    this.value = value;
  }
}
