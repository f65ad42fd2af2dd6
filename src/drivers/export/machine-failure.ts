/** What no change to a page would cure, by the system's code for it. */
const REASONS = new Map([
  ["ENOSPC", "The disk is full"],
  ["EDQUOT", "The disk quota is used up"],
  ["EROFS", "The file system is read-only"],
  ["EIO", "The disk cannot be read or written"],
  ["EMFILE", "The process has too many open files"],
  ["ENFILE", "The system has too many open files"],
  ["ENOMEM", "The system is out of memory"],
]);

const MAX_CAUSES = 10;

/** A failure that is no page's fault. It stops an export at once, and is all that is reported. */
export class MachineFailure extends Error {
  /** For an error of the system, whose message names the call and the path. */
  static of(error: unknown, aftermath?: string): MachineFailure {
    const { code, message } = Object(error);
    const text = `${REASONS.get(code) ?? "The system refused a step"} (${message}).`;
    return new MachineFailure(aftermath ? `${text} ${aftermath}` : text, { cause: error });
  }

  /** The one that an error is, or was caused by. */
  static behind(error: unknown): MachineFailure | undefined {
    try {
      for (let depth = 0; error && depth < MAX_CAUSES; depth++, error = Object(error).cause) {
        if (error instanceof MachineFailure) return error;
        if (REASONS.has(Object(error).code)) return MachineFailure.of(error);
      }
    } catch {
      // A page can throw what cannot be read, and the system does not.
    }
    return undefined;
  }
}
