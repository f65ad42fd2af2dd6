import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/folders.ts";
import { node } from "../support/processes.ts";

test("dist-export is what npm run export gives, in any time zone", async () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const [, ...args] = scripts.export.split(" ");
  const result = await node([...args, "--check"], { env: { TZ: "Pacific/Honolulu" } }).exited;
  expect(result).toMatchObject({ stderr: "", code: 0 });
});
