import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { wholly } from "../support/processes.ts";

const openPage = useBrowser();
const start = () => wholly(["serve", "examples/i18n/app.ts", "--port", "0", "--host", "127.0.0.1"]);

test.each([
  ["en-GB", "ltr", "Invalid email address", "Please write at least 10 characters.", "Thank you"],
  ["de-AT", "ltr", "E-Mail-Adresse", "Bitte schreiben Sie mindestens 10 Zeichen.", "Vielen Dank"],
  ["ar-EG", "rtl", "بريد إلكتروني", "أحرف على الأقل", "شكرًا لك"],
])(
  "in %s, errors stand beside their fields, and success redirects",
  async (locale, direction, emailError, messageError, thanks) => {
    const server = start();
    const url = await server.url();
    const page = await openPage({ locale });
    const name = `Zoë "><script>alert(1)</script>`;
    const errorBeside = async (id) =>
      page.textContent(`#${id} + #${await page.getAttribute(`#${id}`, "aria-describedby")}`);
    await page.goto(url);
    await page.fill("#name", name);
    await page.fill("#email", "nobody");
    await page.fill("#message", "Hi");
    await page.click("button");
    expect([await errorBeside("email"), await errorBeside("message")]).toEqual([
      expect.stringContaining(emailError),
      expect.stringContaining(messageError),
    ]);
    expect([
      await page.inputValue("#name"),
      await page.getAttribute("#name", "aria-invalid"),
      await page.getAttribute("html", "dir"),
    ]).toEqual([name, null, direction]);

    await page.fill("#email", "zoe@example.com");
    await page.fill("#message", "مرحبا, grüß dich");
    await page.click("button");
    await page.waitForURL(`${url}/thanks`);
    expect(await page.textContent("h1")).toBe(thanks);
    await server.printed(/مرحبا, grüß dich/);
  },
);

test("a language that the reader picks is remembered", async () => {
  const url = await start().url();
  const page = await openPage({ locale: "en" });
  await page.goto(url);
  await page.getByRole("link", { name: "Deutsch" }).click();
  await page.waitForURL(/lang=de/);
  await page.goto(`${url}/nothing`);
  expect(await page.textContent("h1")).toBe("404 Nicht gefunden");
});
