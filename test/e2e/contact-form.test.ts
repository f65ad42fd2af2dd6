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

async function filledForm(fields, locale = "en") {
  const server = start();
  const url = await server.url();
  const page = await openPage({ locale });
  await page.goto(url);
  const valid = { name: "Kim", email: "kim@example.com", message: "Hello from here" };
  for (const [id, text] of Object.entries({ ...valid, ...fields })) await page.fill(`#${id}`, text);
  const send = () => Promise.all([page.waitForEvent("load"), page.click("button")]);
  const received = () =>
    (server.output.stdout.match(/^\{"received.*/gm) ?? []).map((line) => JSON.parse(line).received);
  return { page, url, send, received };
}

test("Back leads to the form that came back, with its text", async () => {
  const { page, url, send } = await filledForm({ email: "nobody" });
  await send();
  await page.goto(`${url}/thanks`);
  await page.goBack();
  expect(await page.inputValue("#message")).toBe("Hello from here");
  expect(await page.textContent("#email-error")).toBe("Invalid email address");
});

test("a double click sends one message, and another text is another message", async () => {
  const { page, url, send, received } = await filledForm({});
  // The first answer is withheld, as on a slow network, so that the second click finds the form.
  let posts = 0;
  await page.route(`${url}/**`, async (route) => {
    if (route.request().method() !== "POST" || ++posts > 1) return route.continue();
    await route.fetch({ maxRedirects: 0 });
    await route.fulfill({ status: 204 });
  });
  await Promise.all([page.waitForEvent("response"), page.click("button", { noWaitAfter: true })]);
  await send();
  expect(await page.textContent("h1")).toBe("Thank you");
  expect(posts).toBe(2);

  await page.goBack();
  await page.fill("#message", "One more thing");
  await send();
  await expect
    .poll(() => received().map(({ message }) => message))
    .toEqual(["Hello from here", "One more thing"]);
});

test.each([
  ["name", 101, "Please use at most 100 characters."],
  ["message", 5001, "Please use at most 5,000 characters."],
])("a %s of %i characters is refused in plain words", async (id, length, words) => {
  const { page, send } = await filledForm({ [id]: "a".repeat(length) });
  await send();
  expect(await page.textContent(`#${id}-error`)).toBe(words);
});

test("a line break counts as one character, and an address may have any letters", async () => {
  const message = `${`${"a".repeat(49)}\n`.repeat(99)}a`;
  const { send, received } = await filledForm({ email: "jörg@müller.de", message });
  await send();
  await expect.poll(received).toEqual([{ name: "Kim", email: "jörg@müller.de", message }]);
});

test.each([
  ["ar", "Hello there!", "ltr"],
  ["en", "مرحبا بكم!", "rtl"],
])("in the %s form, %s runs %s", async (locale, text, direction) => {
  const { page } = await filledForm({ name: text, message: text }, locale);
  const directions = (fields) => fields.map((field) => getComputedStyle(field).direction);
  expect(await page.$$eval("#name, #message", directions)).toEqual([direction, direction]);
});
