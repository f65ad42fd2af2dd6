// The tracker in production, for `wholly serve` and `wholly build`. It is configured by its environment.
import { accessLog } from "wholly/observe";
import { createApp } from "./app.ts";
import { Config } from "./config.ts";

export default createApp(Config.parse(process.env), { observers: [accessLog()] }).app;
