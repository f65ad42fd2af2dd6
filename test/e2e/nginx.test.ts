import { chmodSync, cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { program, useBrowser } from "../support/browser.ts";
import { ROOT, readFolder, tempFolder } from "../support/folders.ts";
import { launch } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const openPage = useBrowser();

async function startNginx() {
  const port = await freePort();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path tmp;`,
  );
  const folder = tempFolder({
    "nginx.conf": `daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; ${temporary.join(" ")}
        types { text/html html; text/css css; image/svg+xml svg; text/xml xml; }
        server {
          listen 127.0.0.1:${port}; root site; error_page 404 /404.html;
          location /de/ { error_page 404 /de/404.html; }
        }
      }`,
  });
  chmodSync(folder, 0o755);
  cpSync(join(ROOT, "dist-export"), join(folder, "site"), { recursive: true });
  launch(program("nginx"), ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  const url = `http://127.0.0.1:${port}`;
  await expect.poll(async () => (await fetch(url)).status, { timeout: 10_000 }).toBe(200);
  return url;
}

test("a browser reaches every exported page through nginx, with no broken link or asset", async () => {
  const url = await startNginx();
  const page = await openPage();
  const failures = [];
  page.on("response", (response) => response.status() >= 400 && failures.push(response.url()));
  page.on("requestfailed", (request) => failures.push(request.url()));
  const links = new Set([`${url}/`]);
  const reached = new Set();
  for (const link of links) {
    if (link.endsWith(".xml")) {
      expect(await (await page.request.get(link)).text()).toContain("<entry>");
      continue;
    }
    await page.goto(link);
    reached.add(`${decodeURI(new URL(page.url()).pathname.slice(1))}index.html`);
    const looksRight = () =>
      getComputedStyle(document.body).maxWidth !== "none" &&
      [...document.images].every((image) => image.naturalWidth > 0);
    expect(await page.evaluate(looksRight)).toBe(true);
    for (const href of await page.$$eval("a", (anchors) => anchors.map((anchor) => anchor.href))) {
      expect(new URL(href).origin).toBe(url);
      links.add(href);
    }
  }
  expect(failures).toEqual([]);
  const pages = Object.keys(readFolder(join(ROOT, "dist-export"))).filter((path) =>
    /(?<!blog\/)index\.html$/.test(path),
  );
  expect([...reached].sort()).toEqual(pages.sort());
});

test("the redirect page leads on, and a missing page speaks its locale", async () => {
  const url = await startNginx();
  const page = await openPage();
  await page.goto(`${url}/de/blog`, { waitUntil: "commit" });
  await page.waitForURL(`${url}/de/`);
  expect((await page.goto(`${url}/de/nothing`)).status()).toBe(404);
  expect(await page.textContent("h1")).toBe("Nicht gefunden");
});
