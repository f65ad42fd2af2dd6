import { expect } from "vitest";
import { launch } from "./processes.ts";

/** Runs a shell line, which has to succeed. */
export async function shell(line, cwd, env) {
  const { code, stdout, stderr } = await launch("bash", ["-c", line], { cwd, env }).exited;
  expect(code, `${line}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** Starts a shell line in a group of its own, so that `stop` can be a Ctrl-C. */
export async function inTerminal(line, cwd, env) {
  const running = launch("bash", ["-c", line], { cwd, env, isGroup: true });
  const url = await running.url();
  const stop = () => {
    process.kill(-running.child.pid, "SIGINT");
    return running.exited;
  };
  return { ...running, url, stop };
}
