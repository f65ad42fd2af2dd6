import { Handler } from "../../dist/index.js";
import { bearerAuth, cors, rateLimit, secureHeaders } from "../../dist/middleware/index.js";
import { serve } from "../../dist/node/index.js";
import { accessLog } from "../../dist/observe/index.js";
import { prometheus } from "../../dist/observe/prometheus.js";
import { ADDRESS, FILLER, NewUser, STACK } from "./shared.js";

const metrics = prometheus();
const app = new Handler({ observers: [accessLog(), metrics] });
app.use(
  cors({ origin: STACK.origin }),
  secureHeaders(),
  rateLimit({ limit: STACK.limit, window: 60_000 }),
);

for (const [method, path] of FILLER) app.add({ method, path }, (c) => c.params);

app.get("/hello", () => "");
app.get("/metrics", metrics.route);
app.post(
  "/users",
  { use: [bearerAuth({ token: STACK.token })], body: NewUser, response: NewUser },
  (c) => c.body,
);

await serve(app, ADDRESS);
