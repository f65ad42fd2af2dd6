import { expect, test } from "vitest";
import app from "../src/app.ts";

test("greets by name", async () => {
  const response = await app.request("/?name=Ada");
  expect(await response.json()).toEqual({ message: "Hello, Ada" });
});

test("answers an unknown path with a problem", async () => {
  const response = await app.request("/nowhere");
  expect(await response.json()).toMatchObject({ status: 404, title: "Not Found" });
});
