#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { causesOf } from "../util/causes.js";
import { withCode } from "../util/code-frame.js";
import { type Command, Failure, packageRoot, UsageError } from "./command.js";
import { machineFault } from "./machine.js";
import { flushed } from "./output.js";

const HELP = `Usage: wholly <command> [options]

  init <folder>     Write a new project
  dev <app>         Serve the app, and reload it when a file changes
  export <app>      Render the app's named routes to static files
  build <app>       Build the app for Node, Lambda or Cloudflare
  preview [folder]  Serve an export or a build as its host would
  serve <app>       Serve the app
  routes <app>      List the app's routes
  openapi <app>     Print the app's OpenAPI document
  messages <app>    Report on the app's translations
  probe <url>       Exit with 0 if the URL answers with a 2xx status

<app> is a TypeScript or JavaScript module whose default export is a Handler.
Exit codes: 0 for success, 1 for a failure, 2 for a wrong call.

Examples:
  wholly init my-api
  wholly init my-blog --template blog
  wholly export app.ts --out dist-export
  wholly build app.ts --target node
  wholly serve app.ts --port 8080
  wholly export --help
  wholly --version`;

/** Each command is loaded only when it is called, so that `probe` starts quickly. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ["init", () => import("./init.js")],
  ["dev", () => import("./dev/command.js")],
  ["dev-child", () => import("./dev/child.js")],
  ["export", () => import("./export.js")],
  ["build", () => import("./build/command.js")],
  ["preview", () => import("./preview/command.js")],
  ["serve", () => import("./serve.js")],
  ["routes", () => import("./routes.js")],
  ["openapi", () => import("./openapi.js")],
  ["messages", () => import("./messages.js")],
  ["probe", () => import("./probe.js")],
]);

async function main([name, ...args]: string[]): Promise<number | undefined> {
  if (name === "--help" || name === "-h" || name === "help") return print(HELP);
  if (name === "--version" || name === "-v") {
    return print(JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")).version);
  }
  if (name === undefined) return print(HELP, 2);
  if (!isSupported(process.versions)) {
    const needed = "Node 20.19 or a later 20, or Node 22.12 or later";
    return print(`wholly: This is Node ${process.versions.node}. Wholly needs ${needed}.`, 1);
  }
  try {
    const command = await COMMANDS.get(name)?.();
    if (command === undefined)
      return print(`wholly: Unknown command "${name}". See wholly --help.`, 2);
    if (args.includes("--help") || args.includes("-h")) return print(command.help);
    return await command.run(args);
  } catch (error) {
    if (error instanceof UsageError)
      return print(`wholly: ${error.message}. See wholly ${name} --help.`, 2);
    if (error instanceof Failure) return print(`wholly: ${error.message}`, 1);
    const fault = machineFault(error);
    if (fault) return print(`wholly: ${fault}`, 1);
    // The fault is in the user's app, and its stack is what they need.
    console.error(error);
    const code = causesOf(error)
      .map(withCode)
      .find((cause) => cause.code)?.code;
    if (code !== undefined) console.error(`\n${code}`);
    return 1;
  }
}

/** As `engines` says. The others cannot `require` an ES module. */
function isSupported({ node, bun, deno }: NodeJS.ProcessVersions): boolean {
  const [major = 0, minor = 0] = node.split(".").map(Number);
  if (bun || deno || major > 22) return true;
  return (major === 20 && minor >= 19) || (major === 22 && minor >= 12);
}

function print(text: string, exitCode = 0): number {
  (exitCode === 0 ? process.stdout : process.stderr).write(`${text}\n`);
  return exitCode;
}

// Output that cannot be written must not stop an export half-way, nor a server.
let lost: NodeJS.ErrnoException | undefined;
process.stdout.on("error", (error) => {
  lost ??= error;
});
process.stderr.on("error", () => {});

let exitCode = await main(process.argv.slice(2));
if (exitCode !== undefined) {
  // The app may hold a timer or a connection open, so the process is ended once output has left.
  await flushed(process.stdout);
  // A reader such as `head` leaves on purpose, so the command has not failed.
  if (lost?.code === "EPIPE") console.error("wholly: The output was cut: its reader has left.");
  else if (lost)
    exitCode = print(`wholly: Cannot write the output. ${machineFault(lost) ?? lost.message}`, 1);
  await flushed(process.stderr);
  process.exit(exitCode);
}
