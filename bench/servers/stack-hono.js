import { serve } from "@hono/node-server";
import { prometheus } from "@hono/prometheus";
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { bearerAuth } from "hono/bearer-auth";
import { cors } from "hono/cors";
import { logger } from "hono/logger";
import { secureHeaders } from "hono/secure-headers";
import { rateLimiter } from "hono-rate-limiter";
import { ADDRESS, FILLER, NewUser, STACK } from "./shared.js";

const { printMetrics, registerMetrics } = prometheus({ collectDefaultMetrics: true });
const keyGenerator = (c) => c.env.incoming.socket.remoteAddress;

const app = new Hono();
app.use(logger(), registerMetrics, cors({ origin: STACK.origin }), secureHeaders());
app.use(rateLimiter({ limit: STACK.limit, windowMs: 60_000, keyGenerator }));

for (const [method, path] of FILLER) app.on(method, path, (c) => c.json(c.req.param()));

app.get("/hello", (c) => c.text(""));
app.get("/metrics", printMetrics);
app.post("/users", bearerAuth({ token: STACK.token }), zValidator("json", NewUser), (c) =>
  c.json(NewUser.parse(c.req.valid("json"))),
);

serve({ fetch: app.fetch, port: ADDRESS.port, hostname: ADDRESS.host });
