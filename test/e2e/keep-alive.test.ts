import { expect, test } from "vitest";
import { sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { openSocket } from "../support/socket.ts";

test("a balancer's connections, used before or not, are still open after 60 seconds", async () => {
  const { app } = makeApp();
  app.get("/:word", (c) => c.params.word);
  const { port } = await listen(app);
  const [used, unused] = [await openSocket(port), await openSocket(port)];
  const ask = async (wire, word) => {
    wire.socket.write(`GET /${word} HTTP/1.1\r\nhost: test\r\n\r\n`);
    await wire.until(word);
    expect(wire.socket.destroyed).toBe(false);
  };
  await ask(used, "first");
  await sleep(61_000);
  await Promise.all([ask(used, "second"), ask(unused, "second")]);
});
