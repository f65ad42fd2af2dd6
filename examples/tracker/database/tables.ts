import type { Generated, Kysely, Transaction } from "kysely";

export type Role = "admin" | "member" | "viewer";

export interface Tables {
  orgs: { slug: string; lastIssue: Generated<number> };
  members: { org: string; user: string; role: Role };
  apiKeys: { id: Generated<string>; org: string; role: Role; hash: string };
  issues: {
    org: string;
    number: number;
    title: string;
    state: Generated<"open" | "closed">;
    version: Generated<number>;
  };
  outbox: {
    id: Generated<string>;
    event: string;
    tries: Generated<number>;
    dueAt: Generated<Date>;
  };
}

export type Database = Kysely<Tables>;
export type Tx = Transaction<Tables>;
