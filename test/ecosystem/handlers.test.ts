import { createTRPCClient, httpBatchLink } from "@trpc/client";
import { expect, onTestFinished, test, vi } from "vitest";
import { listen, post, status } from "../support/drivers.ts";
import { sample } from "../support/manual.ts";
import { freePort } from "../support/socket.ts";

test("better-auth and tRPC work behind our middleware, as the manual has them", async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("BETTER_AUTH_URL", url);
  vi.stubEnv("BETTER_AUTH_SECRET", crypto.randomUUID());
  vi.stubEnv("BETTER_AUTH_TELEMETRY", "0");
  await listen((await sample("middleware.md", "Other people's handlers")).app, { port });
  const account = JSON.stringify({
    name: "Zoë",
    email: "zoe@example.com",
    password: "a long password",
  });
  const signUp = (body, origin = url) =>
    fetch(`${url}/api/auth/sign-up/email`, post(body, undefined, { origin }));

  expect(await status(signUp(account, "https://other.example"))).toBe(403);
  const signedUp = await signUp(account);
  expect([signedUp.status, signedUp.headers.get("ratelimit")]).toEqual([
    200,
    expect.stringContaining("r=19"),
  ]);
  const cookie = signedUp.headers
    .getSetCookie()
    .map((line) => line.split(";")[0])
    .join("; ");
  const client = (headers) =>
    createTRPCClient({ links: [httpBatchLink({ url: `${url}/trpc`, headers })] });
  const signedIn = client({ cookie });
  expect(await Promise.all(["Hi", "Ciao"].map((word) => signedIn.greet.mutate(word)))).toEqual([
    "Hi, Zoë",
    "Ciao, Zoë",
  ]);
  await expect(signedIn.greet.mutate(1)).rejects.toMatchObject({ data: { code: "BAD_REQUEST" } });
  await expect(client({}).greet.mutate("Hi")).rejects.toMatchObject({
    meta: { response: { status: 401 } },
  });
});
