import { randomBytes } from "node:crypto";
import { closeSync, openSync, symlinkSync, unlinkSync } from "node:fs";
import { createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { Worker } from "node:worker_threads";
import { lstat } from "./disk.js";
import { MachineFailure } from "./machine-failure.js";

const MAX_ADDRESS_BYTES = 103;
const PROBE_TIMEOUT_MS = 10_000;
const [UNKNOWN, ALIVE, DEAD] = [0, 1, 2];

// EAGAIN is a listener whose backlog is full.
const PROBE = `
const { address, answer } = process.getBuiltinModule("node:worker_threads").workerData;
const say = (state) => { Atomics.store(answer, 0, state); Atomics.notify(answer, 0); };
const socket = process.getBuiltinModule("node:net").connect(address);
socket.on("connect", () => { say(${ALIVE}); socket.destroy(); });
socket.on("error", ({ code }) => say(code === "EAGAIN" ? ${ALIVE} : ${DEAD}));`;

/**
 * Shows that a folder's owner is alive, by a socket in it. The kernel accepts connections however
 * busy the owner is, and refuses them once it has died, whichever container asks.
 */
export function showAlive(folder: string): Server {
  // Not every file system holds sockets. The owner then passes for dead, which the lock allows for.
  const server = createServer((socket) => socket.destroy()).on("error", () => {});
  try {
    withAddress(folder, (path) => server.listen({ path, exclusive: true, writableAll: true }));
  } catch {
    // As above.
  }
  return server.unref();
}

/** Connects from a thread, because Node cannot do so synchronously. */
export function isAlive(folder: string): boolean {
  const hasSocket =
    process.platform === "win32" || lstat(join(folder, basename(folder)))?.isSocket();
  if (!hasSocket) return false;
  const answer = new Int32Array(new SharedArrayBuffer(4));
  withAddress(folder, (address) => {
    const options = { eval: true, execArgv: [], env: {}, workerData: { address, answer } };
    new Worker(PROBE, options).on("error", () => {}).unref();
    if (Atomics.wait(answer, 0, UNKNOWN, PROBE_TIMEOUT_MS) === "timed-out")
      throw new MachineFailure(`Cannot tell whether another export is using ${folder}.`);
  });
  return Atomics.load(answer, 0) === ALIVE;
}

/** An address is far shorter than a path may be, so it reaches the folder by a short way. */
function withAddress(folder: string, use: (address: string) => unknown): void {
  const name = basename(folder);
  if (process.platform === "win32") {
    use(`\\\\.\\pipe\\wholly-${name}`);
  } else if (process.platform === "linux") {
    const descriptor = openSync(folder, "r");
    try {
      use(`/proc/self/fd/${descriptor}/${name}`);
    } finally {
      closeSync(descriptor);
    }
  } else {
    const linkIn = (parent: string): string =>
      join(parent, `wholly-${randomBytes(6).toString("hex")}`);
    const fits = Buffer.byteLength(join(linkIn(tmpdir()), name)) <= MAX_ADDRESS_BYTES;
    const link = linkIn(fits ? tmpdir() : "/tmp");
    symlinkSync(folder, link);
    try {
      use(join(link, name));
    } finally {
      unlinkSync(link);
    }
  }
}
