import type { Handler } from "wholly";
import { anyOf, jwtAuth } from "wholly/middleware";
import { z } from "zod";
import { membership, NoSuchOrg, withApiKey } from "./access.ts";
import type { Config } from "./config.ts";
import type { Database } from "./database/tables.ts";
import { inTransaction } from "./database/writes.ts";

export const Slug = z.string().regex(/^[a-z][a-z\d-]{1,39}$/);

/** PostgreSQL cannot store the character U+0000. */
export const Text = z
  .string()
  .trim()
  .min(1)
  .max(200)
  .regex(/^[^\0]*$/);

/** What the modules share: who may call them, and a transaction for each request. */
export function groupsOf(app: Handler, db: Database, config: Config) {
  const withToken = jwtAuth({ secret: config.JWT_SECRET, audience: "tracker" });
  const withTokenOrKey = anyOf(withToken, withApiKey(db));
  const around = [inTransaction(db)] as const;
  return {
    users: app.group("", { use: [withToken], around }),
    // No transaction here: each tool call has its route's own.
    assistants: app.group("/mcp", { use: [withTokenOrKey] }),
    org: app.group("/orgs/:org", {
      params: z.object({ org: Slug }),
      errors: [NoSuchOrg],
      use: [withTokenOrKey, membership(db)],
      around,
    }),
  };
}

export type Users = ReturnType<typeof groupsOf>["users"];
export type Org = ReturnType<typeof groupsOf>["org"];
