import { z } from "zod";

export const Config = z.object({
  /** A PostgreSQL server. Without one, the data lives in PGlite. */
  DATABASE_URL: z.url().optional(),
  /** PGlite's folder. Without one, its data is gone when the app stops. */
  DATA_DIR: z.string().optional(),
  /** Shared with whoever issues your users' tokens. */
  JWT_SECRET: z.string().min(32),
  /** Where events are sent. The operator chooses it, so no tenant can aim the app at a private address. */
  WEBHOOK_URL: z.url().optional(),
  /** In base64. It signs the events that are sent, and those that the app accepts. */
  WEBHOOK_SECRET: z.string().regex(/^(whsec_)?[A-Za-z\d+/]{32,}=*$/),
});
export type Config = z.infer<typeof Config>;
