import { expect, test } from "vitest";
import { node } from "../support/processes.ts";

const WITHOUT_PEER = `export function resolve(name, context, next) {
  return next(name.startsWith("@modelcontextprotocol/") ? "./not-installed.js" : name, context);
}`;

test("without the server package, the start says what to install", async () => {
  const program = `
    import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(WITHOUT_PEER)}`)});
    const { Handler } = await import("wholly");
    const { mcp } = await import("wholly/mcp");
    const { serve } = await import("wholly/node");
    const app = new Handler({ logger: false });
    app.register(mcp([], { name: "notes", version: "1" }));
    await serve(app, { port: 0, host: "127.0.0.1" }).catch(({ message }) => console.log(message));`;
  const { stdout } = await node(["--input-type=module", "--eval", program]).exited;
  expect(stdout).toContain("Run: npm install @modelcontextprotocol/server");
});
