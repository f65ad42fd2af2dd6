import { sql } from "kysely";
import { Handler, type HandlerOptions } from "wholly";
import { mcp } from "wholly/mcp";
import { postgresStore, secureHeaders } from "wholly/middleware";
import { apiReference } from "wholly/openapi";
import type { Config } from "./config.ts";
import { migrate } from "./database/migrate.ts";
import { openDatabase } from "./database/open.ts";
import { groupsOf } from "./groups.ts";
import { issues } from "./modules/issues.ts";
import { orgs } from "./modules/orgs.ts";
import { outbox } from "./modules/outbox.ts";
import { team } from "./modules/team.ts";
import { webhookReceiver, webhookSender } from "./modules/webhooks.ts";

const SWEEP_MS = 3_600_000;

/** Not `updateIssue`, which needs If-Match, and not the routes that grant access. */
const TOOLS = ["createOrg", "listIssues", "getIssue", "createIssue"];

export function createApp(
  config: Config,
  { logger, observers }: Pick<HandlerOptions, "logger" | "observers"> = {},
) {
  const app = new Handler({ timeout: 10_000, logger, observers });
  const db = openDatabase(config);
  const sweep = () =>
    sql
      .raw(postgresStore.sweep)
      .execute(db)
      .catch((err) => app.log.error({ err }, "Expired idempotency keys were not deleted"));
  app.onClose(() => db.destroy());
  app.onStart(async (signal) => {
    await migrate(db);
    await sweep();
    const timer = setInterval(sweep, SWEEP_MS).unref();
    signal.addEventListener("abort", () => clearInterval(timer));
  });

  app.use(secureHeaders());
  app.health({ checks: { database: () => sql`select 1`.execute(db) } });
  app.mount("/", apiReference(app, { title: "Tracker", version: "1.0.0" }));
  app.register(webhookReceiver(config));

  const events = app.register(outbox(db, webhookSender(config)));
  const { users, org, assistants } = groupsOf(app, db, config);
  const routes = [users.register(orgs), org.register(team), org.register(issues(events))];
  const tools = routes.flat().filter(({ name = "" }) => TOOLS.includes(name));
  assistants.register(mcp(tools, { name: "tracker", version: "1.0.0" }));
  return { app, routes };
}

export type Routes = ReturnType<typeof createApp>["routes"];
