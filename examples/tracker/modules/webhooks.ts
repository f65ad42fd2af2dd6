import { Webhook } from "standardwebhooks";
import { defineError, type Group, type Middleware } from "wholly";
import { z } from "zod";
import type { Config } from "../config.ts";
import type { Deliver } from "./outbox.ts";

const BadSignature = defineError({ status: 401, code: "bad_signature" });

/** Signs and sends events, as the Standard Webhooks specification says. */
export function webhookSender({ WEBHOOK_URL, WEBHOOK_SECRET }: Config): Deliver {
  const webhook = new Webhook(WEBHOOK_SECRET);
  return async (id, body) => {
    if (WEBHOOK_URL === undefined) return;
    const now = new Date();
    const response = await fetch(WEBHOOK_URL, {
      method: "POST",
      body,
      headers: {
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": `${Math.floor(now.getTime() / 1000)}`,
        "webhook-signature": webhook.sign(id, now, body),
      },
      redirect: "error",
      signal: AbortSignal.timeout(10_000),
    });
    await response.body?.cancel();
    if (!response.ok) throw new Error(`The receiver answered ${response.status}.`);
  };
}

/** The other side: a route that accepts only signed events. */
export const webhookReceiver =
  ({ WEBHOOK_SECRET }: Config) =>
  (app: Group) => {
    const webhook = new Webhook(WEBHOOK_SECRET);
    // The signature is of the text as it was sent, so it is checked before the body is decoded.
    const signed: Middleware = async (c, next) => {
      const text = await c.text();
      try {
        webhook.verify(text, c.headers as Record<string, string>);
      } catch (cause) {
        throw new BadSignature(undefined, { cause });
      }
      return next();
    };
    return app.post(
      "/webhooks",
      {
        use: [signed],
        body: z.object({ type: z.string() }),
        status: 204,
        errors: [BadSignature],
        name: "receiveEvent",
        doc: { summary: "Accept a signed event" },
      },
      (c) =>
        c.log.info({ event: c.header("webhook-id"), type: c.body.type }, "An event has arrived"),
    );
  };
