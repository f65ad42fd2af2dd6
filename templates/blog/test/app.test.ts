import { expect, test } from "vitest";
import app from "../src/app.ts";
import { readEntry } from "../src/content/entry.ts";

test("every page renders, and no link is broken", { timeout: 300_000 }, async () => {
  const paths: string[] = [];
  await app.export({ write: ({ path }) => paths.push(path) }, { missingMessages: "fail" });
  expect(paths).toEqual(expect.arrayContaining(["index.html", "feed.xml", "pagefind/pagefind.js"]));
});

test("the contact form comes back with its errors", async () => {
  const response = await app.fetch(
    new Request(`http://localhost${app.build("contact")}`, {
      method: "POST",
      headers: { accept: "text/html" },
      body: new URLSearchParams({ name: "A reader", email: "nowhere", message: "Hello there" }),
    }),
  );
  expect(response.status).toBe(422);
  expect(await response.text()).toContain('id="email-error"');
});

test("a fault in the front matter names its file and line", () => {
  const text = "---\ntitle: A walk\ndate: yesterday\n---\n";
  const { faults } = readEntry("posts/walk.md", Buffer.from(text));
  expect(faults).toMatchObject([{ file: "posts/walk.md", line: 3 }]);
});
