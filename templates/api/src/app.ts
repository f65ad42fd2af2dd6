import { Handler } from "wholly";
import { z } from "zod";

const app = new Handler({ timeout: 10_000 });

const Greeting = z.object({ name: z.string().min(1).default("world") });

app.get("/", { query: Greeting }, (c) => ({ message: `Hello, ${c.query.name}` }));
app.health();

export default app;
