import { spawn } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { ROOT, tempFolder } from "./folders.ts";

export const CLI = join(ROOT, "dist/cli/main.js");

/** Starts a program, and kills it when the test ends. */
export function launch(
  command,
  args,
  { env, cwd = ROOT, killSignal = "SIGKILL", isGroup = false } = {},
) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, detached: isGroup });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  const exited = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => resolve({ code, signal, ...output }));
  });
  onTestFinished(async () => {
    // A group is what a terminal signals. It may have ended already.
    if (isGroup)
      await Promise.resolve()
        .then(() => process.kill(-child.pid, killSignal))
        .catch(() => {});
    else child.kill(killSignal);
    await exited;
  });
  const printed = async (pattern) => {
    await expect
      .poll(() => output.stdout + output.stderr, { timeout: 50_000, interval: 10 })
      .toMatch(pattern);
    return (output.stdout + output.stderr).match(pattern)[0];
  };
  return { child, output, exited, printed, url: () => printed(/http:\/\/[\w.]+:\d+/) };
}

export const node = (args, options) => launch(process.execPath, args, options);
export const wholly = (args, options) => node([CLI, ...args], options);

/** A project outside the checkout that has wholly installed. */
export function project(files, type = "module") {
  const folder = tempFolder({
    "package.json": JSON.stringify({ name: "demo", version: "2.0.0", type }),
    ...files,
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/wholly"), "junction");
  return folder;
}
