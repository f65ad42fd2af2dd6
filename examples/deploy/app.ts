// A stateless app: any replica can answer any request. Draining needs no code here.
import { hostname } from "node:os";
import { Handler } from "wholly";
import { accessLog } from "wholly/observe";

const app = new Handler({
  timeout: 10_000,
  // One ingress or load balancer stands in front.
  trustProxy: 1,
  observers: [accessLog({ skip: (c) => c.path === "/livez" || c.path === "/readyz" })],
});

app.health();
app.get("/", () => ({ host: hostname(), pid: process.pid }));
app.post("/echo", async (c) => ({ received: await c.decode(), pid: process.pid }));

export default app;
