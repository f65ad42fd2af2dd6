import { parseCall } from "./command.js";
import { loadEnv } from "./env-file.js";
import { loadApp } from "./load-app.js";
import { listen, SERVE_FLAGS, SERVE_HELP, serveOptionsOf } from "./serving.js";

export const help = `Usage: wholly serve <app> [options]

Serves the app until SIGTERM or SIGINT, then drains.

${SERVE_HELP}

Example:
  wholly serve app.ts --port 8080`;

export async function run(args: string[]): Promise<undefined> {
  const { target, flags } = parseCall(args, SERVE_FLAGS, { name: "app" });
  loadEnv(flags["env-file"]);
  const options = serveOptionsOf(flags);
  const { app } = await loadApp(target);
  console.log(`Serving ${target} at ${await listen(app, options)}${app.core.basePath}`);
}
