import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Client } from "pg";

const DEBIAN = "/usr/lib/postgresql";
const NOBODY = 65_534;

/** Debian keeps these off the PATH. */
function binary(name) {
  const [newest] = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return newest ? join(DEBIAN, newest, "bin", name) : name;
}

/** Starts an empty PostgreSQL on loopback, which never waits for the disk. `prefix` is a command to run it with. */
export async function startPostgres(port, prefix = []) {
  const folder = mkdtempSync(join(tmpdir(), "wholly-postgres-"));
  // It refuses to run as root.
  const owner = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder };
  const init = ["-D", folder, ..."-U test -A trust -E UTF8 --no-locale --no-sync".split(" ")];
  await promisify(execFile)(binary("initdb"), init, options);
  const flags = ["-D", folder, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"];
  const [command, ...args] = [...prefix, binary("postgres"), ...flags];
  const child = spawn(command, args, { ...options, stdio: "ignore" });
  const urlOf = (name) => `postgres://test@127.0.0.1:${port}/${name}`;
  const run = async (sql) => {
    const client = new Client(urlOf("postgres"));
    await client.connect();
    await client.query(sql).finally(() => client.end());
  };
  const stop = async () => {
    if (child.kill("SIGQUIT")) await once(child, "exit");
    rmSync(folder, { recursive: true, force: true });
  };
  for (let tries = 600; ; tries--) {
    try {
      await run("select 1");
      return { urlOf, run, stop };
    } catch (error) {
      if (tries === 0) throw await stop().then(() => error);
      await sleep(50);
    }
  }
}
