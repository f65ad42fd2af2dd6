#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { causesOf } from "../util/causes.js";
import { withCode } from "../util/code-frame.js";
import { type Command, Failure, packageRoot, UsageError } from "./command.js";

const HELP = `Usage: wholly <command> [options]

  init <folder>     Write a new project
  dev <app>         Serve the app, and reload it when a file changes
  export <app>      Render the app's named routes to static files
  preview [folder]  Serve an export as a static host would
  serve <app>       Serve the app
  routes <app>      List the app's routes
  openapi <app>     Print the app's OpenAPI document
  messages <app>    Report on the app's translations
  probe <url>       Exit with 0 if the URL answers with a 2xx status

<app> is a TypeScript or JavaScript module whose default export is a Handler.
Exit codes: 0 for success, 1 for a failure, 2 for a wrong call.

Examples:
  wholly init my-api
  wholly export app.ts --out dist-export
  wholly serve app.ts --port 8080
  wholly export --help
  wholly --version`;

/** Each command is loaded only when it is called, so that `probe` starts quickly. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ["init", () => import("./init.js")],
  ["dev", () => import("./dev/command.js")],
  ["dev-child", () => import("./dev/child.js")],
  ["export", () => import("./export.js")],
  ["preview", () => import("./preview.js")],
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
  const command = await COMMANDS.get(name)?.();
  if (command === undefined)
    return print(`wholly: Unknown command "${name}". See wholly --help.`, 2);
  if (args.includes("--help") || args.includes("-h")) return print(command.help);
  try {
    return await command.run(args);
  } catch (error) {
    if (error instanceof UsageError)
      return print(`wholly: ${error.message}. See wholly ${name} --help.`, 2);
    if (error instanceof Failure) return print(`wholly: ${error.message}`, 1);
    // The fault is in the user's app, and its stack is what they need.
    console.error(error);
    const code = causesOf(error)
      .map(withCode)
      .find((cause) => cause.code)?.code;
    if (code !== undefined) console.error(`\n${code}`);
    return 1;
  }
}

function print(text: string, exitCode = 0): number {
  (exitCode === 0 ? process.stdout : process.stderr).write(`${text}\n`);
  return exitCode;
}

// A reader such as `head` may leave early, which must not stop an export half-way.
process.stdout.on("error", () => {});

const exitCode = await main(process.argv.slice(2));
if (exitCode !== undefined) {
  // The app may hold a timer or a connection open, so the process is ended once output has left.
  const streams = [process.stdout, process.stderr];
  await Promise.all(streams.map((stream) => new Promise((done) => stream.write("", done))));
  process.exit(exitCode);
}
