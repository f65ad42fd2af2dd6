import { type Migration, Migrator, sql } from "kysely";
import { postgresStore } from "wholly/middleware";
import type { Database } from "./tables.ts";

/** A migration that has run is never changed. To change the tables, add the next. */
const MIGRATIONS: Record<string, Migration> = {
  "001": statements(
    "create table orgs (slug text primary key, last_issue integer not null default 0)",
    `create table members (
      org text references orgs, "user" text, role text not null, primary key (org, "user"))`,
    `create table api_keys (
      id uuid primary key default gen_random_uuid(), org text not null references orgs,
      role text not null, hash text not null unique)`,
    `create table issues (
      org text references orgs, number integer, title text not null,
      state text not null default 'open', version integer not null default 1,
      primary key (org, number))`,
    `create table outbox (
      id uuid primary key default gen_random_uuid(), event text not null,
      tries integer not null default 0, due_at timestamptz not null default now())`,
    postgresStore.schema,
  ),
};

function statements(...all: string[]): Migration {
  return {
    async up(db) {
      for (const text of all) await sql.raw(text).execute(db);
    },
  };
}

/** Kysely holds a lock meanwhile, so replicas can start together. */
export async function migrate(db: Database): Promise<void> {
  const provider = { getMigrations: async () => MIGRATIONS };
  const { error } = await new Migrator({ db: db.withoutPlugins(), provider }).migrateToLatest();
  if (error) throw error;
}
