import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { serve } from "wholly/node";
import { accessLog } from "wholly/observe";
import { createApp } from "./app.ts";
import { Config } from "./config.ts";
import { tokenFor } from "./token.ts";

// Without a secret of your own this is a trial, whose tokens and events are good for this run only.
const isTrial = process.env.JWT_SECRET === undefined;
const trial = {
  JWT_SECRET: randomBytes(32).toString("hex"),
  WEBHOOK_SECRET: randomBytes(32).toString("base64"),
};
const DATA_DIR = fileURLToPath(new URL("data", import.meta.url));
const config = Config.parse({ DATA_DIR, ...(isTrial && trial), ...process.env });

const { app } = createApp(config, { observers: [accessLog()] });
const { url } = await serve(app);

console.log(`Tracker at ${url}, reference at ${url}/docs.`);
if (isTrial) {
  console.log(`Try:
  auth="authorization: Bearer ${await tokenFor("demo", config.JWT_SECRET)}"
  curl ${url}/orgs -H "$auth" -d slug=demo
  curl ${url}/orgs/demo/issues -H "$auth" -H "idempotency-key: 1" -d title=Hello`);
}
