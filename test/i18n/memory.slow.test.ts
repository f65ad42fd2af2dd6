import { expect, test } from "vitest";
import { node, project } from "../support/processes.ts";

// In a process of its own, where nothing else uses the heap.
const SCRIPT = `
import { Handler } from "wholly";
const app = new Handler({ locales: ["en", "de"], localeFrom: { query: true } });
app.get("/", (c) => c.locale);
async function heapAfter(from, to) {
  for (let at = from; at < to; at++) {
    const tag = "de-x-" + at;
    const response = await (at % 2
      ? app.request("/?lang=" + tag)
      : app.request("/", { headers: { "accept-language": tag } }));
    if ((await response.text()) !== "de") throw new Error(tag + " is not German.");
  }
  for (let turn = 0; turn < 3; turn++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    gc();
  }
  return process.memoryUsage().heapUsed;
}
const before = await heapAfter(0, 10_000);
console.log((await heapAfter(10_000, 40_000)) - before);
`;

test("clients that make up language tags do not fill the memory", { timeout: 60_000 }, async () => {
  const cwd = project({ "tags.js": SCRIPT });
  const { stdout, stderr } = await node(["--expose-gc", "tags.js"], { cwd }).exited;
  expect(stderr).toBe("");
  expect(Number.parseInt(stdout, 10)).toBeLessThan(1_000_000);
});
