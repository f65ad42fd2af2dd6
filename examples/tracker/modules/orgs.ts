import { defineError, HttpError } from "wholly";
import { z } from "zod";
import { once } from "../database/writes.ts";
import { Slug, type Users } from "../groups.ts";

const SlugTaken = defineError({ status: 409, code: "slug_taken" });
const Org = z.object({ slug: Slug });

export const orgs = (api: Users) => [
  api.post(
    "/orgs",
    {
      around: [once],
      body: Org,
      status: 201,
      response: Org,
      errors: [SlugTaken],
      name: "createOrg",
      doc: { summary: "Found an organisation" },
    },
    async ({ body, state: { tx, user } }) => {
      if (!user.sub) throw new HttpError(403, "The token names no user.");
      const org = await tx
        .insertInto("orgs")
        .values(body)
        .onConflict((conflict) => conflict.doNothing())
        .returning("slug")
        .executeTakeFirst();
      if (!org) throw new SlugTaken();
      await tx
        .insertInto("members")
        .values({ org: org.slug, user: user.sub, role: "admin" })
        .execute();
      return org;
    },
  ),
];
