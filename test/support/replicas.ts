import { join } from "node:path";
import { expect } from "vitest";
import { program } from "./browser.ts";
import { tempFolder } from "./folders.ts";
import { launch, wholly } from "./processes.ts";
import { freePort } from "./socket.ts";

export async function startReplica(port, app = "examples/deploy/app.ts", env = {}) {
  const replica = wholly(
    ["serve", app, "--host", "127.0.0.1", "--port", String(port), "--drain-delay", "1500"],
    { env },
  );
  await replica.url();
  // The access log is not needed here, and would fill the test's memory.
  replica.child.stdout.removeAllListeners("data").resume();
  return replica;
}

export async function startBalancer(replicaPorts, check = "GET /readyz") {
  const port = await freePort();
  const servers = replicaPorts.map(
    (each) => `  server r${each} 127.0.0.1:${each} check inter 200ms fall 2 rise 1`,
  );
  const config = `global
  nbthread 1
  maxconn 200
defaults
  mode http
  retries 0
  retry-on none
  no option redispatch
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  timeout check 5s
listen app
  bind 127.0.0.1:${port}
  balance roundrobin
  http-reuse always
  option httpchk ${check}
${servers.join("\n")}
`;
  launch(program("haproxy"), [
    "-db",
    "-f",
    join(tempFolder({ "haproxy.cfg": config }), "haproxy.cfg"),
  ]);
  await expect
    .poll(async () => (await fetch(`http://127.0.0.1:${port}/`)).status, { timeout: 10_000 })
    .toBe(200);
  return port;
}
