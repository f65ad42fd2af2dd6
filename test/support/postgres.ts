import { afterAll, beforeAll } from "vitest";
import { startPostgres } from "./postgres-server.js";
import { freePort } from "./socket.ts";

/** Runs a PostgreSQL of its own for a test file. Gives the function that makes an empty database in it. */
export function withPostgres() {
  let server = null;
  let databases = 0;
  beforeAll(async () => {
    server = await startPostgres(await freePort());
  });
  afterAll(() => server?.stop());
  return async () => {
    const name = `test${++databases}`;
    await server.run(`create database ${name}`);
    return server.urlOf(name);
  };
}
