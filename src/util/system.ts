const SHORTAGE = /^E(MFILE|NFILE|NOMEM|NOBUFS|NOSPC|DQUOT|IO)$/;

/** Whether the machine has failed, which is never the fault of the input at hand. */
export function isMachineFailure(thrown: unknown): boolean {
  return SHORTAGE.test(Object(thrown).code);
}
