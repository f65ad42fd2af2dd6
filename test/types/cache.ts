import Keyv from "keyv";
import { Handler } from "wholly";
import { bearerAuth, type CacheMiddleware, cache } from "wholly/middleware";

const app = new Handler();
const signedIn = bearerAuth({ verify: () => ({ id: 7 }) });
const perUser = cache<{ user: { id: number } }>({ maxAge: 1, scope: (c) => c.state.user.id });

export const shared: CacheMiddleware = cache({ maxAge: 1, store: new Keyv() });

app.get("/", { use: [signedIn, perUser] }, (c) => c.state.user.id);
app.get("/:id", { use: [cache({ maxAge: 1, tags: (c) => [`note:${c.params.id}`] })] }, () => "");
// @ts-expect-error The scope needs the guard's user.
app.get("/", { use: [perUser, signedIn] }, () => "");
// @ts-expect-error maxAge is required.
cache({});
