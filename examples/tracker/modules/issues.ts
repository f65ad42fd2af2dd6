import { defineError } from "wholly";
import { ifMatch } from "wholly/middleware";
import { z } from "zod";
import { atLeast } from "../access.ts";
import type { Tx } from "../database/tables.ts";
import { once } from "../database/writes.ts";
import { type Org, Text } from "../groups.ts";
import type { Outbox } from "./outbox.ts";

const Position = z.int32().min(1);
const State = z.enum(["open", "closed"]);
const Issue = z
  .object({ number: Position, title: z.string(), state: State, version: z.int() })
  .meta({ id: "Issue" });
const Page = z.object({ items: z.array(Issue), next: Position.optional() });
const PageQuery = z.object({
  /** The `next` of the page before. Unlike an offset, it skips and repeats nothing while issues are added. */
  after: Position.optional(),
  limit: z.int().min(1).max(100).default(20),
});

const NoSuchIssue = defineError({ status: 404, code: "no_such_issue" });

/** Every query starts here, so none can forget its tenant. */
const issuesOf = (tx: Tx, org: string) =>
  tx.selectFrom("issues").selectAll().where("org", "=", org);

const etagOf = ({ version }: { version: number }) => ({ etag: `"${version}"` });

/** The row stays locked until the commit, so no other write can come between this check and the route. */
const unchanged = ifMatch<{ tx: Tx }, { org: string; number: number }>(
  async ({ params, state }) => {
    const issue = await issuesOf(state.tx, params.org)
      .where("number", "=", params.number)
      .forUpdate()
      .executeTakeFirst();
    return issue?.version;
  },
);

export const issues = (outbox: Outbox) => (org: Org) => {
  const all = org.group("/issues", { doc: { tags: ["Issues"] } });
  const one = all.group("/:number", {
    params: z.object({ number: Position }),
    errors: [NoSuchIssue],
  });
  const writer = atLeast("member");

  return [
    all.get(
      "",
      { query: PageQuery, response: Page, name: "listIssues", doc: { summary: "List issues" } },
      async (c) => {
        const { after = 0, limit } = c.query;
        const rows = await issuesOf(c.state.tx, c.params.org)
          .where("number", ">", after)
          .orderBy("number")
          .limit(limit + 1)
          .execute();
        const items = rows.slice(0, limit);
        return { items, next: rows.length > limit ? items.at(-1)?.number : undefined };
      },
    ),

    all.post(
      "",
      {
        use: [writer],
        around: [once],
        body: z.object({ title: Text }),
        status: 201,
        response: Issue,
        name: "createIssue",
        doc: { summary: "Open an issue" },
      },
      async (c) => {
        const { org } = c.params;
        const { lastIssue: number } = await c.state.tx
          .updateTable("orgs")
          .set((row) => ({ lastIssue: row("lastIssue", "+", 1) }))
          .where("slug", "=", org)
          .returning("lastIssue")
          .executeTakeFirstOrThrow();
        const issue = await c.state.tx
          .insertInto("issues")
          .values({ org, number, title: c.body.title })
          .returningAll()
          .executeTakeFirstOrThrow();
        await outbox.add(c, "issue.created", issue);
        const location = c.build("getIssue", { org, number });
        return c.reply(201, issue, { headers: { location, ...etagOf(issue) } });
      },
    ),

    one.get(
      "",
      { response: Issue, name: "getIssue", doc: { summary: "Read an issue" } },
      async (c) => {
        const issue = await issuesOf(c.state.tx, c.params.org)
          .where("number", "=", c.params.number)
          .executeTakeFirstOrThrow(() => new NoSuchIssue());
        return c.reply(200, issue, { headers: etagOf(issue) });
      },
    ),

    one.patch(
      "",
      {
        use: [writer],
        // In this order, a retry gets its first answer, and not a 412 for its own change.
        around: [once, unchanged],
        body: z.object({ title: Text, state: State }).partial(),
        response: Issue,
        name: "updateIssue",
        doc: { summary: "Change an issue" },
      },
      async (c) => {
        const issue = await c.state.tx
          .updateTable("issues")
          .set((row) => ({ ...c.body, version: row("version", "+", 1) }))
          .where("org", "=", c.params.org)
          .where("number", "=", c.params.number)
          .returningAll()
          .executeTakeFirstOrThrow(() => new NoSuchIssue());
        await outbox.add(c, "issue.updated", issue);
        return c.reply(200, issue, { headers: etagOf(issue) });
      },
    ),
  ];
};
