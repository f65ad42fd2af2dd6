import { setTimeout as sleep } from "node:timers/promises";
import { Handler } from "../../dist/index.js";
import { serve } from "../../dist/node/index.js";

const app = new Handler();
app.get("/hello", () => "");

app.get("/compute", () => {
  for (const end = performance.now() + 2; performance.now() < end; );
  return "done";
});

// A pool of ten connections to a database that takes 20 ms.
const pool = Array.from({ length: 10 }, () => Promise.resolve());
let turn = 0;
app.get("/wait", () => {
  const at = turn++ % pool.length;
  pool[at] = pool[at].then(() => sleep(20, "done"));
  return pool[at];
});

await serve(app, { host: "127.0.0.1", ...JSON.parse(process.env.SERVE) });
