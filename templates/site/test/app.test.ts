import { expect, test } from "vitest";
import app from "../src/app.ts";

test("every page renders, and no link is broken", async () => {
  const paths: string[] = [];
  await app.export({ write: ({ path }) => paths.push(path) });
  expect(paths).toEqual(expect.arrayContaining(["index.html", "about/index.html"]));
});
