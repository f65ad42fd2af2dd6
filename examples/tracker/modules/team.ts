import { randomBytes } from "node:crypto";
import { HttpError } from "wholly";
import { z } from "zod";
import { atLeast, hashOf } from "../access.ts";
import { type Org, Text } from "../groups.ts";

const WithRole = z.object({ role: z.enum(["admin", "member", "viewer"]) });

export function team(org: Org) {
  const api = org.group("", { use: [atLeast("admin")], doc: { tags: ["Team"] } });
  return [
    api.put(
      "/members/:user",
      {
        params: z.object({ user: Text }),
        body: WithRole,
        status: 204,
        name: "setMember",
        doc: { summary: "Add a member, or change their role" },
      },
      async ({ params, body, state: { tx, user } }) => {
        if (params.user === user.sub) throw new HttpError(409, "You cannot change your own role.");
        await tx
          .insertInto("members")
          .values({ org: params.org, user: params.user, role: body.role })
          .onConflict((conflict) => conflict.columns(["org", "user"]).doUpdateSet(body))
          .execute();
      },
    ),

    // Not idempotent, because a record would store the key in the clear.
    api.post(
      "/keys",
      {
        body: WithRole,
        status: 201,
        response: z.object({ id: z.uuid(), key: z.string() }),
        name: "createKey",
        doc: { summary: "Make an API key" },
      },
      async ({ params, body, state: { tx } }) => {
        const key = randomBytes(32).toString("base64url");
        const { id } = await tx
          .insertInto("apiKeys")
          .values({ org: params.org, role: body.role, hash: hashOf(key) })
          .returning("id")
          .executeTakeFirstOrThrow();
        return { id, key };
      },
    ),

    api.delete(
      "/keys/:id",
      {
        params: z.object({ id: z.uuid() }),
        status: 204,
        name: "deleteKey",
        doc: { summary: "Delete an API key" },
      },
      async ({ params, state: { tx } }) => {
        await tx
          .deleteFrom("apiKeys")
          .where("org", "=", params.org)
          .where("id", "=", params.id)
          .execute();
      },
    ),
  ];
}
