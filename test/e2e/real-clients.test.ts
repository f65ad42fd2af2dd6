import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { gate, sleep } from "../support/async.ts";
import { program } from "../support/browser.ts";
import { listen, makeApp, status, text } from "../support/drivers.ts";
import { launch } from "../support/processes.ts";
import { onEveryProtocol, PEM } from "../support/protocols.ts";
import { startBalancer } from "../support/replicas.ts";

const MB = 1_000_000;

onEveryProtocol(({ options, version }) => {
  async function start(more) {
    const made = makeApp();
    made.app.get("/:size", (c) => new Uint8Array(Number(c.params.size)));
    const server = await listen(made.app, { ...options, shutdownTimeout: 15_000, ...more });
    const run = (name, flags, path) => launch(program(name), [...flags, server.url + path]);
    const curl = (path, ...flags) => {
      const protocol = version === 1 ? "--http1.1" : "--http2-prior-knowledge";
      const report = ["-so", "/dev/null", "-w", "%{http_version} %{size_download}"];
      return run("curl", [protocol, "--cacert", fileURLToPath(PEM), ...report, ...flags], path);
    };
    const h2load = async (path, ...flags) => {
      const { stdout } = await run("h2load", version === 1 ? ["--h1", ...flags] : flags, path)
        .exited;
      return Number(/(\d+) succeeded/.exec(stdout)[1]);
    };
    return { ...made, server, curl, h2load };
  }

  test("h2load gets 300 large answers, 100 at a time on each connection", async () => {
    const { h2load, logs } = await start();
    expect([await h2load(`/${MB}`, "-n300", "-c2", "-m100"), logs]).toEqual([300, []]);
  });

  test("h2load gets an answer to every request that ran, through a drain", async () => {
    const { app, server, h2load, logs } = await start();
    const busy = gate();
    let ran = 0;
    app.get("/work/now", async () => {
      if (++ran === 200) busy.open();
      await sleep(ran % 20);
      return "done";
    });
    const succeeded = h2load("/work/now", "-n100000", "-c4", "-m8");
    await busy.opened;
    await server.close();
    expect([await succeeded, logs]).toEqual([ran, []]);
  });

  test("curl reads a large answer at its own pace, through a drain and every timeout", async () => {
    const { app, server, curl, logs } = await start({ sendTimeout: 1000, keepAliveTimeout: 2000 });
    const reached = gate();
    app.get("/large/file", () => {
      reached.open();
      return new Uint8Array(40 * MB);
    });
    const download = curl("/large/file", "--limit-rate", "20M");
    await reached.opened;
    await server.close();
    const { code, stdout } = await download.exited;
    expect([code, stdout, logs]).toEqual([0, `${version === 1 ? 1.1 : 2} ${40 * MB}`, []]);
  });

  test("a curl that is frozen is cut, and one that is killed is noticed", async () => {
    const { app, server, curl, outcomes, logs } = await start({ sendTimeout: 300 });
    const clients = {};
    app.get("/signal/:name", (c) => {
      clients[c.params.name].child.kill(c.params.name);
      return new Uint8Array(40 * MB);
    });
    for (const name of ["SIGSTOP", "SIGKILL"]) clients[name] = curl(`/signal/${name}`);
    await expect
      .poll(() => outcomes.map((each) => each.disconnected), { timeout: 10_000 })
      .toEqual([true, true]);
    await server.close();
    expect(logs).toEqual([]);
  });
});

test("HAProxy's default check takes a failing replica out, and then a draining one", async () => {
  const replica = async (name) => {
    const state = { isWell: true };
    const { app } = makeApp();
    app.health({ checks: { database: () => state.isWell } });
    app.get("/", () => name);
    return Object.assign(state, { server: await listen(app, { drainDelay: 3000 }) });
  };
  const [a, b] = [await replica("a"), await replica("b")];
  const url = `http://127.0.0.1:${await startBalancer([a.server.port, b.server.port], "/readyz")}`;
  const answering = async () => [await text(fetch(url)), await text(fetch(url))].sort();
  await expect.poll(answering, { timeout: 5000 }).toEqual(["a", "b"]);
  a.isWell = false;
  await expect.poll(answering, { timeout: 5000 }).toEqual(["b", "b"]);
  b.server.close();
  await expect.poll(() => status(fetch(url)), { timeout: 2500 }).toBe(503);
  expect(await text(fetch(b.server.url))).toBe("b");
});
