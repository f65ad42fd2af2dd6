import { Handler } from "wholly";

type Source = { cart: { title: string; item_one: string; item_other: string } };

declare module "wholly" {
  interface AppMessages extends Source {}
  interface RouteNames {
    home: "/";
    note: "/notes/:id";
    "admin.users": "/admin/users{/:page}";
  }
}

const app = new Handler();
app.get("/", { name: "home" }, (c) => c.redirectTo("note", { id: 1 }, { status: 307 }));
app.get("/notes/:id", { name: "note" }, (c) => [
  c.build("home"),
  c.build("admin.users", { page: 2 }),
]);
app
  .group("/admin", { name: "admin" })
  .get("/users{/:page}", { name: "users" }, () => app.build("home"));

// @ts-expect-error: no route has that name
app.build("notes");
// @ts-expect-error: id is missing
app.get("/a", (c) => c.build("note"));
// @ts-expect-error: the parameter is called id
app.get("/b", (c) => c.redirectTo("note", { noteId: 1 }));
// @ts-expect-error: the list has another pattern
app.get("/notes/:slug", { name: "note" }, () => "");
// @ts-expect-error: the list lacks this name
app.get("/about", { name: "about" }, () => "");

app.get("/c", (c) => [c.t("cart.title"), c.t("cart.item", { count: 1 }), c.rich("status.404")]);
// @ts-expect-error: the key is misspelt
app.get("/d", (c) => c.t("cart.titel"));
