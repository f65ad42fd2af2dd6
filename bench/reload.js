import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, here, interleave, median, printTable, ratios, summary } from "./measure.js";

const TOOLS = {
  "wholly dev": [here("../dist/cli/main.js"), "dev", "app.ts"],
  "tsx watch": [here("node_modules/tsx/dist/cli.mjs"), "watch", "main.ts"],
};

/** Runs a copy of the example API. It lies inside the package, so that "wholly" resolves by its name. */
async function start(args) {
  const folder = mkdtempSync(here("../typecheck-"));
  cpSync(here("../examples/api"), folder, {
    recursive: true,
    filter: (path) => !path.includes(".db"),
  });
  const file = join(folder, "routes.ts");
  const source = readFileSync(file, "utf8");
  const port = await freePort();
  const child = spawn(process.execPath, args, {
    cwd: folder,
    env: { ...process.env, PORT: port },
    stdio: ["pipe", "ignore", "inherit"],
  });
  const answers = async (words) => {
    for (
      const deadline = performance.now() + 30_000;
      performance.now() < deadline;
      await sleep(10)
    ) {
      const asked = get(`http://127.0.0.1:${port}/notes/9`, { agent: false });
      const body = await once(asked, "response").then(([response]) => text(response), String);
      if (body.includes(words)) return;
    }
    throw new Error(`${args.join(" ")} never said "${words}".`);
  };
  await answers("No such note");
  return {
    /** Milliseconds from a save to the first answer that shows it. */
    async edit() {
      // Nobody saves more often than this.
      await sleep(2000);
      const words = `Edit ${Date.now()}`;
      const startedAt = performance.now();
      writeFileSync(file, source.replace("No such note", words));
      await answers(words);
      return performance.now() - startedAt;
    },
    async stop() {
      child.kill("SIGINT");
      await once(child, "exit");
      rmSync(folder, { recursive: true });
    },
  };
}

export async function run() {
  const names = Object.keys(TOOLS);
  const tools = {};
  try {
    for (const name of names) tools[name] = await start(TOOLS[name]);
    const times = await interleave(names, 11, (name) => tools[name].edit());
    const [ours, theirs] = names.map((name) => times[name]);
    printTable(
      [...names.map((name) => `\`${name}\`, ms`), "Ratio"],
      [[Math.round(median(ours)), Math.round(median(theirs)), summary(ratios(ours, theirs))]],
    );
  } finally {
    await Promise.all(Object.values(tools).map((tool) => tool.stop()));
  }
}
