import { constants } from "node:os";

/** Drains one server, and says whether that went well. */
type Stop = () => Promise<boolean>;

const SIGNALS = ["SIGTERM", "SIGINT"] as const;

/** Shared by all servers of the process, which must exit only when the last has drained. */
const stops = new Set<Stop>();
let signalled = false;

/** Has a server drained on SIGTERM and SIGINT. Gives the function that undoes this. */
export function stopOnSignal(stop: Stop): () => void {
  if (stops.size === 0) for (const signal of SIGNALS) process.on(signal, onSignal);
  stops.add(stop);
  return () => {
    stops.delete(stop);
    if (stops.size > 0 || signalled) return;
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}

async function onSignal(signal: NodeJS.Signals): Promise<void> {
  if (signalled) process.exit(128 + constants.signals[signal]);
  signalled = true;
  const results = await Promise.all([...stops].map((stop) => stop()));
  process.exit(results.every(Boolean) ? 0 : 1);
}
