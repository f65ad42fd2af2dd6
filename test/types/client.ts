import { expectTypeOf } from "vitest";
import { createClient, defineRoute } from "wholly/client";
import { z } from "zod";

const client = createClient({ baseUrl: "/" });

const update = defineRoute({
  method: "PUT",
  path: "/notes/:id",
  query: z.object({ notify: z.enum(["yes", "no"]).optional() }),
  body: z.object({ title: z.string(), tags: z.array(z.string()).default([]) }),
  response: z.object({
    at: z.date(),
    days: z.array(z.date()),
    note: z.string().optional(),
    n: z.number().nullable(),
  }),
});

expectTypeOf(await client.call(update, { params: { id: 1 }, body: { title: "" } })).toEqualTypeOf<{
  at: string;
  days: string[];
  note?: string;
  n: number | null;
}>();
expectTypeOf(
  await client.call(defineRoute({ method: "DELETE", path: "/all", status: 204 })),
).toEqualTypeOf<undefined>();
expectTypeOf(await client.call(defineRoute({ method: "GET", path: "/" }))).toEqualTypeOf<unknown>();

// @ts-expect-error: params and body are missing
client.call(update);
// @ts-expect-error: the body is missing
client.call(update, { params: { id: 1 } });
// @ts-expect-error: title must be a string
client.call(update, { params: { id: 1 }, body: { title: 1 } });
// @ts-expect-error: notify takes two words
client.call(update, { params: { id: 1 }, body: { title: "" }, query: { notify: "maybe" } });
