import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";

/** Finds a program that a system package installed. */
export function program(name) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path)
    throw new Error(`These tests need ${name} on the PATH. On Debian: apt-get install ${name}`);
  return path;
}

/** Runs one Chromium for a test file. Gives the function that opens a page in a fresh profile. */
export function useBrowser() {
  let browser = null;
  beforeAll(async () => {
    const args = [
      "--disable-gpu",
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    ];
    browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? program("chromium"),
      args,
    });
  });
  afterAll(() => browser?.close());
  return async (options) => {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    return context.newPage();
  };
}
