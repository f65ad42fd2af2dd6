import { createHash } from "node:crypto";
import { defineError, type Middleware } from "wholly";
import { apiKeyAuth } from "wholly/middleware";
import type { Database, Role } from "./database/tables.ts";

/** A token's claims, or an API key. */
export interface Caller {
  readonly sub?: string;
}

/** A class, so that no token can pass for a key by its claims. */
class ApiKey {
  readonly sub: string;
  readonly org: string;
  readonly role: Role;

  constructor({ id, org, role }: { id: string; org: string; role: Role }) {
    this.sub = `key:${id}`;
    this.org = org;
    this.role = role;
  }
}

/** Also for an organisation of others, whose existence is their business. */
export const NoSuchOrg = defineError({ status: 404, code: "no_such_org" });
export const Forbidden = defineError({ status: 403, code: "role_too_low" });

const RANKS: readonly Role[] = ["viewer", "member", "admin"];

/** Only the hash is stored. A key is random, so it needs no slow hash as a password does. */
export function hashOf(key: string): string {
  return createHash("sha256").update(key).digest("hex");
}

export function withApiKey(db: Database): Middleware<{ user: Caller }> {
  return apiKeyAuth<Caller>({
    async verify(key) {
      const found = await db
        .selectFrom("apiKeys")
        .selectAll()
        .where("hash", "=", hashOf(key))
        .executeTakeFirst();
      return found && new ApiKey(found);
    },
  });
}

/** Finds the caller's role in the organisation of the path. */
export function membership(db: Database): Middleware<{ role: Role }, { user: Caller }> {
  const roleOf = async (caller: Caller, org: string): Promise<Role | undefined> => {
    if (caller instanceof ApiKey) return caller.org === org ? caller.role : undefined;
    const member = await db
      .selectFrom("members")
      .select("role")
      .where("org", "=", org)
      .where("user", "=", caller.sub ?? "")
      .executeTakeFirst();
    return member?.role;
  };
  return async (c, next) => {
    c.state.role = await roleOf(c.state.user, `${c.params.org}`);
    if (c.state.role === undefined) throw new NoSuchOrg();
    return next();
  };
}

export function atLeast(role: Role) {
  const guard: Middleware<object, { role: Role }> = (c, next) => {
    if (RANKS.indexOf(c.state.role) < RANKS.indexOf(role)) throw new Forbidden();
    return next();
  };
  return Object.assign(guard, { errors: [Forbidden] as const });
}
