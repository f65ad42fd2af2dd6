import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { Client } from "pg";
import { afterAll, beforeAll, vi } from "vitest";
import { program } from "./browser.ts";
import { freePort } from "./socket.ts";

const DEBIAN = "/usr/lib/postgresql";
const NOBODY = 65_534;

function binaries() {
  const [newest] = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return newest ? join(DEBIAN, newest, "bin") : dirname(program("postgres"));
}

/** Runs a PostgreSQL of its own for a test file. Gives the function that makes an empty database in it. */
export function withPostgres() {
  const folder = mkdtempSync(join(tmpdir(), "wholly-postgres-"));
  // It refuses to run as root.
  const owner = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const server = { port: 0, child: undefined, databases: 0 };
  const urlOf = (name) => `postgres://test@127.0.0.1:${server.port}/${name}`;
  const run = async (sql) => {
    const client = new Client(urlOf("postgres"));
    await client.connect();
    await client.query(sql).finally(() => client.end());
  };

  beforeAll(async () => {
    if (owner.uid) chownSync(folder, owner.uid, owner.gid);
    const options = { ...owner, cwd: folder };
    const init = [
      "-D",
      folder,
      "-U",
      "test",
      "-A",
      "trust",
      "-E",
      "UTF8",
      "--no-locale",
      "--no-sync",
    ];
    await promisify(execFile)(join(binaries(), "initdb"), init, options);
    server.port = await freePort();
    const flags = ["-D", folder, "-h", "127.0.0.1", "-p", server.port, "-k", "", "-F"];
    server.child = spawn(join(binaries(), "postgres"), flags, { ...options, stdio: "ignore" });
    await vi.waitFor(() => run("select 1"), { timeout: 30_000 });
  });
  afterAll(async () => {
    if (server.child?.kill("SIGQUIT")) await once(server.child, "exit");
    rmSync(folder, { recursive: true, force: true });
  });
  return async () => {
    const name = `test${++server.databases}`;
    await run(`create database ${name}`);
    return urlOf(name);
  };
}
