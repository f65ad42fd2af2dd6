import type { Server as HttpServer } from "node:http";
import { Server } from "node:net";
import { scheduler, setTimeout as sleep } from "node:timers/promises";
import type { Core } from "../../core/setup/core.js";
import type { Traffic } from "./traffic.js";

/** How a server stops. Times are in milliseconds. */
export interface DrainOptions {
  /**
   * How long it goes on serving while readiness fails, for a balancer to notice.
   * Default 5,000 under Kubernetes, else 0.
   */
  readonly drainDelay?: number;
  /** How long requests in flight and background work then get before they are cut. Default 20,000. */
  readonly shutdownTimeout?: number;
}

const SWEEP_MS = 10;

/** How many connections Node lets the system queue for a listener. */
const ACCEPT_QUEUE = 511;

/** What clean-up gets at least. With the defaults, all of it fits Kubernetes' 30 s of grace. */
const CLEAN_UP_MS = 3000;

interface Running {
  readonly core: Core;
  readonly server: HttpServer;
  readonly traffic: Traffic;
  /** Whether no other server still takes requests for the app, whose background work is then its to wait for. */
  isLast(): boolean;
  cleanUp(): Promise<void>;
}

/** Stops a server without losing a request, and says whether all of it went well. */
export async function drain(
  { core, server, traffic, isLast, cleanUp }: Running,
  { drainDelay, shutdownTimeout }: Required<DrainOptions>,
): Promise<boolean> {
  traffic.draining = true;
  if (drainDelay > 0) await sleep(drainDelay);

  const deadline = performance.now() + shutdownTimeout;
  await acceptWaiting(server, deadline - shutdownTimeout / 2);
  // Closes the listener alone. The HTTP server's own close() would also cut connections.
  Server.prototype.close.call(server);
  const { background, stragglers } = core.lifetime;
  const working = (): number => (isLast() ? background.size + stragglers.size : 0);
  while (!traffic.isQuiet || working() > 0) {
    // The first wait lets requests that are already in the kernel's buffers be read.
    await sleep(SWEEP_MS);
    traffic.windDown();
    if (performance.now() >= deadline) break;
  }
  const isQuiet = traffic.isQuiet;
  if (!isQuiet) {
    core.log.error(
      await traffic.cutAll(),
      `Requests were cut at the shutdownTimeout of ${shutdownTimeout} ms`,
    );
    // Their signals and observers should be notified before the app's resources close.
    await sleep(SWEEP_MS);
  }
  const tasks = working();
  if (tasks > 0) {
    core.log.error(
      { tasks },
      `Background work was given up at the shutdownTimeout of ${shutdownTimeout} ms`,
    );
    background.abandon();
    stragglers.abandon();
  }
  server.close();

  try {
    await within(Math.max(deadline - performance.now(), CLEAN_UP_MS), cleanUp());
    return isQuiet && tasks === 0;
  } catch (err) {
    core.log.error({ err }, "Clean-up failed");
    return false;
  }
}

/** Closing a listener resets the connections in its queue, of which Node takes one in each turn. */
async function acceptWaiting(server: Server, deadline: number): Promise<void> {
  let accepted = 0;
  const count = (): void => void accepted++;
  server.on("connection", count);
  for (let before = -1; before < accepted && accepted <= ACCEPT_QUEUE; ) {
    before = accepted;
    // The second of these is sure to come after a look at the sockets.
    await scheduler.yield();
    await scheduler.yield();
    if (performance.now() >= deadline) break;
  }
  server.off("connection", count);
  await scheduler.yield();
}

function within(milliseconds: number, work: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error("onClose did not finish in time.")),
      milliseconds,
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
