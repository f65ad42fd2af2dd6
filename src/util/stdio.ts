let isGuarded = false;

/**
 * Keeps a closed pipe or a full disk behind stdout or stderr from ending the process.
 * The other stream is told once. Later lines are tried as before.
 */
export function surviveStdioErrors(): void {
  if (isGuarded) return;
  isGuarded = true;
  for (const [name, other] of [
    ["stdout", "stderr"],
    ["stderr", "stdout"],
  ] as const) {
    let isReported = false;
    globalThis.process?.[name]?.on?.("error", (error: Error) => {
      if (isReported) return;
      isReported = true;
      process[other].write(`Lines for ${name} are being lost: ${error.message}\n`);
    });
  }
}
