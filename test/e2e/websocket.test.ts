import { expect, test } from "vitest";
import { HttpError, html } from "wholly";
import { session } from "wholly/middleware";
import { websocket } from "wholly/websocket";
import { useBrowser } from "../support/browser.ts";
import { listen, makeApp } from "../support/drivers.ts";

const openPage = useBrowser();

/** Runs in the page. */
function talk(url) {
  globalThis.events = [];
  const socket = new WebSocket(url);
  socket.onopen = () => socket.send("héllo");
  socket.onmessage = ({ data }) => events.push(data);
  socket.onclose = ({ code, wasClean }) => events.push([code, wasClean]);
}

test("Chromium talks to a guarded socket from its own origin only, and sees 1001 at shutdown", async () => {
  const { app, outcomes } = makeApp();
  app.use(session({ secret: "s".repeat(32) }));
  app.get("/", (c) => {
    if (c.query.as) c.state.session.name = c.query.as;
    return html`<link rel="icon" href="data:,">`;
  });
  const signedIn = (c, next) => (c.state.session.name ? next() : new HttpError(401));
  app.get("/chat", { use: [signedIn] }, (c) =>
    websocket({ message: (socket, data) => socket.send(`${c.state.session.name}: ${data}`) }),
  );
  const other = makeApp().app;
  other.get("/", () => html`<p>Elsewhere</p>`);
  const [server, elsewhere] = [await listen(app, { shutdownTimeout: 20_000 }), await listen(other)];
  const page = await openPage();
  const heard = () => page.evaluate("events");
  const visit = async (url, expected) => {
    await page.goto(url);
    await page.evaluate(talk, `${server.url.replace("http", "ws")}/chat`);
    await expect.poll(heard, { timeout: 10_000 }).toEqual([expected]);
  };

  await visit(server.url, [1006, false]);
  await visit(`${server.url}/?as=kim`, "kim: héllo");
  // Cookies know no ports, so this page's handshake has the session too.
  await visit(elsewhere.url, [1006, false]);
  await visit(server.url, "kim: héllo");
  await server.close();
  await expect.poll(heard).toEqual(["kim: héllo", [1001, true]]);
  expect(outcomes.map(({ status }) => status).filter((status) => status !== 200)).toEqual([
    401, 101, 403, 101,
  ]);
});

test("Chromium gets a long message whole, with fragments that end inside a character", async () => {
  const { app } = makeApp();
  const long = "日😀".repeat(1_000_000);
  app.get("/", () => html`<link rel="icon" href="data:,">`);
  app.get("/long", () => websocket({ message: (socket) => [socket.send(long), socket.close()] }));
  const [{ url }, page] = [await listen(app), await openPage()];
  await page.goto(url);
  await page.evaluate(talk, `${url.replace("http", "ws")}/long`);
  await expect.poll(() => page.evaluate("events[1]"), { timeout: 10_000 }).toEqual([1000, true]);
  expect(await page.evaluate('events[0] === "日😀".repeat(1_000_000)')).toBe(true);
});
