import { QueryClient, QueryObserver } from "@tanstack/query-core";
import { parse } from "content-disposition";
import { expect, test } from "vitest";
import { createClient } from "wholly/client";
import { makeApp } from "../support/drivers.ts";
import { sample } from "../support/manual.ts";

test("the manual's query gives a note, and does not retry a declared error", async () => {
  const { server, noteQuery, isGone } = await sample("client.md", "TanStack Query");
  const client = createClient({ baseUrl: "http://app.test", fetch: server.fetch });
  const ask = (id) => new QueryObserver(new QueryClient(), noteQuery(client, id)).refetch();
  const [found, missing] = [await ask("1"), await ask("2")];
  expect([found.data, isGone(missing.error), missing.failureCount]).toEqual([
    { title: "Hello" },
    true,
    1,
  ]);
});

test.each(["May", 'März "2026"', "五月", "a\r\nb"])(
  "the manual's download is saved as %j",
  async (name) => {
    const { app } = makeApp();
    app.register((await sample("responses.md", "A download")).reports);
    const response = await app.request(`/reports/${encodeURIComponent(name)}`);
    expect([
      parse(response.headers.get("content-disposition")),
      response.headers.get("content-type"),
      await response.text(),
    ]).toMatchObject([
      { type: "attachment", parameters: { filename: `${name}.csv` } },
      expect.stringMatching(/^text\/csv/),
      "id,title\r\n1,Hello\r\n",
    ]);
  },
);
