import { expect, test } from "vitest";
import { session } from "wholly/middleware";
import { json, onBothDrivers } from "../support/drivers.ts";

const asSent = (text) => Buffer.from(text).toString("latin1");

onBothDrivers((start) => {
  test("raw UTF-8 in a cookie is read as such, and other bytes as Latin-1", async () => {
    const { app, request } = await start();
    app.get("/", (c) => c.cookies);
    const cookie = `${asSent("n=Zoë 日本; größe=à%20%")}; old=caf\xe9; escaped=Zo%C3%AB`;
    expect(await json(request("/", { headers: { cookie } }))).toEqual({
      n: "Zoë 日本",
      größe: "à%20%",
      old: "café",
      escaped: "Zoë",
    });
  });

  test("a cookie that is set again goes out once for each name, path and domain", async () => {
    const { app, request } = await start();
    app.get("/", ({ res }) => {
      for (const value of ["1", "2", "3"]) res.setCookie("a", value);
      res.setCookie("a", "path", { path: "/x" });
      res.setCookie("a", "domain", { domain: "example.com" });
      res.setCookie("ab", "other");
      res.headers.append("set-cookie", "a=raw; domain=.Example.com; PATH=/");
    });
    const lines = (await request("/")).headers.getSetCookie();
    expect(lines.map((line) => line.split(";")[0])).toEqual(["a=3", "a=path", "ab=other", "a=raw"]);
  });

  test("of several cookies with the session's name, the one that opens counts", async () => {
    const { app, request } = await start();
    app.use(session({ secret: "s".repeat(32) }));
    app.post("/", (c) => Object.assign(c.state.session, { user: 7 }));
    app.get("/", (c) => c.state.session);
    const [ours] = (await request("/", { method: "POST" })).headers.get("set-cookie").split(";");
    const cookie = `session=foreign; my_session=1; ${ours}; session=x`;
    expect(await json(request("/", { headers: { cookie } }))).toEqual({ user: 7 });
  });
});
