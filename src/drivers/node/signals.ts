import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

/** A server that a signal stops. */
interface Stoppable {
  /** Drains it, and says whether that went well. */
  stop(): Promise<boolean>;
  /** The milliseconds that it may take for that. */
  readonly grace: number;
  readonly load: { readonly isIdle: boolean };
}

const SIGNALS = ["SIGTERM", "SIGINT"] as const;

/** A terminal signals the whole group, and npm then passes its own signal on. Nobody types that fast. */
const ECHO_MS = 300;
const MIN_FLUSH_MS = 1000;

/** Shared by all servers of the process, which must exit only when the last has drained. */
const servers = new Set<Stoppable>();
let signalledAt: number | undefined;

/** Has a server drained on SIGTERM and SIGINT. Gives the function that undoes this. */
export function stopOnSignal(server: Stoppable): () => void {
  if (servers.size === 0) for (const signal of SIGNALS) process.on(signal, onSignal);
  servers.add(server);
  return () => {
    servers.delete(server);
    if (servers.size > 0 || signalledAt !== undefined) return;
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}

function onSignal(signal: NodeJS.Signals): void {
  if (signalledAt === undefined) {
    signalledAt = performance.now();
    stopAndExit();
  } else if (performance.now() - signalledAt > ECHO_MS) {
    process.exit(128 + constants.signals[signal]);
  }
}

export function exitIfIdle(): void {
  if ([...servers].every(({ load }) => load.isIdle)) stopAndExit();
}

async function stopAndExit(): Promise<never> {
  const deadline = performance.now() + Math.max(...Array.from(servers, ({ grace }) => grace));
  const results = await Promise.all(Array.from(servers, (server) => server.stop()));
  // A slow pipe still holds the last lines of the log, and exiting would drop them.
  const flushed = [process.stdout, process.stderr].map(
    (stream) => new Promise((done) => stream.on("error", done).write("", done)),
  );
  await Promise.race([
    Promise.all(flushed),
    sleep(Math.max(deadline - performance.now(), MIN_FLUSH_MS)),
  ]);
  process.exit(results.every(Boolean) ? 0 : 1);
}
