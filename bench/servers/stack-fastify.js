import bearerAuth from "@fastify/bearer-auth";
import cors from "@fastify/cors";
import helmet from "@fastify/helmet";
import rateLimit from "@fastify/rate-limit";
import Fastify from "fastify";
import metrics from "fastify-metrics";
import { ADDRESS, FILLER, STACK } from "./shared.js";

const app = Fastify({ logger: true });
await app.register(metrics.default ?? metrics, { endpoint: "/metrics" });
await app.register(cors, { origin: [STACK.origin] });
await app.register(helmet);
await app.register(rateLimit, { max: STACK.limit, timeWindow: 60_000 });

for (const [method, url] of FILLER)
  app.route({ method, url, handler: (request) => request.params });

// Fastify's own schemas, which are faster than zod.
const user = {
  type: "object",
  required: ["name", "email", "tags"],
  properties: {
    name: { type: "string", minLength: 1 },
    email: { type: "string", format: "email" },
    tags: { type: "array", items: { type: "string" }, maxItems: 10 },
  },
};

app.get("/hello", () => "");
await app.register(async (guarded) => {
  await guarded.register(bearerAuth, { keys: [STACK.token] });
  guarded.post(
    "/users",
    { schema: { body: user, response: { 200: user } } },
    (request) => request.body,
  );
});

await app.listen(ADDRESS);
