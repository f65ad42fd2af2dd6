import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { Handler, html } from "wholly";
import { bearerAuth, cors, csrf, secureHeaders } from "wholly/middleware";
import { gate } from "../support/async.ts";
import { useBrowser } from "../support/browser.ts";
import { listen } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { node } from "../support/processes.ts";

const openPage = useBrowser();

/** An API, a site that it trusts, and one that it does not: three loopback origins. */
async function start() {
  const sites = new Handler();
  const [friend, stranger] = [
    (await listen(sites)).url,
    (await listen(sites)).url.replace("127.0.0.1", "localhost"),
  ];
  const writes = [];
  const app = new Handler().use(
    secureHeaders(),
    cors({ origin: friend, credentials: true }),
    csrf({ origin: friend }),
  );
  const api = (await listen(app)).url;
  for (const each of [app, sites])
    each.get(
      "/",
      () => html`<form method="post" action="${api}/write"><button>Send</button></form>`,
    );
  app.post("/write", (c) => `written ${writes.push(c.header("origin"))}`);
  app.put("/notes/:id", { use: [bearerAuth({ token: "t" })] }, async (c) => ({
    ...c.params,
    body: await c.decode(),
  }));
  return { api, friend, stranger, writes, page: await openPage() };
}

test("CORS lets the trusted origin write and read errors, through the bundled client", async () => {
  const { api, friend, page } = await start();
  const { outputFiles } = await build({
    stdin: { contents: 'export * from "wholly/client"', resolveDir: ROOT },
    bundle: true,
    globalName: "wholly",
    write: false,
  });
  await page.goto(friend);
  await page.addScriptTag({ content: outputFiles[0].text });
  const call = (method, token) =>
    page.evaluate(
      ([baseUrl, method, token]) =>
        wholly
          .createClient({ baseUrl, headers: { authorization: `Bearer ${token}` } })
          .call({ method, path: "/notes/:id" }, { params: { id: 1 }, body: [1] })
          .catch((error) =>
            error.problem
              ? [
                  error.status,
                  error.response.headers.get("x-request-id") === error.problem.requestId,
                ]
              : error.name,
          ),
      [api, method, token],
    );
  expect(await call("PUT", "t")).toEqual({ id: "1", body: [1] });
  expect(await call("PUT", "wrong")).toEqual([401, true]);
  expect(await call("DELETE", "t")).toBe("TypeError");
});

test("another origin can neither read nor write", async () => {
  const { api, stranger, writes, page } = await start();
  await page.goto(stranger);
  const attempt = (path, init) =>
    page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          () => "read",
          () => "blocked",
        ),
      [api + path, init],
    );
  expect(await attempt("/")).toBe("blocked");
  await attempt("/write", { method: "POST", mode: "no-cors" });
  expect(writes).toEqual([]);
});

test("CSRF refuses a stranger's form, and takes the app's own and a friend's", async () => {
  const { api, friend, stranger, writes, page } = await start();
  const submitFrom = async (origin) => {
    await page.goto(origin);
    await page.click("button");
    await page.waitForURL(`${api}/write`);
    return page.textContent("body");
  };
  expect(await submitFrom(stranger)).toContain("came from another site");
  expect([await submitFrom(api), await submitFrom(friend), writes]).toEqual([
    "written 1",
    "written 2",
    [api, friend],
  ]);
});

test("the example's reference page shows its operations, and needs no network", async () => {
  const env = { PORT: "0", NOTES_DB: join(tempFolder(), "notes.db") };
  const url = await node(["--import", "jiti/register", "examples/api/main.ts"], { env }).url();
  const page = await openPage();
  const outside = [];
  page.on(
    "request",
    (request) =>
      /^https?:/.test(request.url()) &&
      !request.url().startsWith(url) &&
      outside.push(request.url()),
  );
  await page.goto(url);
  await page.getByText("Add a note").click();
  await page.getByText("The token is missing or wrong.").waitFor();
  expect([await page.locator(".opblock").count(), outside]).toEqual([6, []]);
});

test("a page reads the refusal of an overloaded server, and when to try again", async () => {
  const pages = new Handler();
  pages.get("/", () => html`<p>Site</p>`);
  const site = (await listen(pages)).url;
  const [reached, done] = [gate(), gate()];
  const app = new Handler().use(cors({ origin: site, credentials: true }));
  app.put("/", () => {
    reached.open();
    return done.opened;
  });
  const { url } = await listen(app, { maxInFlight: 1 });
  const waiting = fetch(url, { method: "PUT" });
  await reached.opened;
  const page = await openPage();
  await page.goto(site);
  const seen = await page.evaluate(async (api) => {
    const response = await fetch(api, { method: "PUT", credentials: "include" });
    return [(await response.json()).code, response.headers.get("retry-after")];
  }, url);
  done.open();
  expect([seen, (await waiting).status]).toEqual([["overloaded", "1"], 204]);
});
