import { LOADS, measure } from "./load.js";
import { chosen, median, printTable, RUNTIMES, ratios, summary } from "./measure.js";

const CONTENDERS = {
  wholly: ["wholly"],
  withId: ["hono", { REQUEST_ID: "on" }],
  hono: ["hono"],
  byHand: ["by-hand"],
};

export async function run(only) {
  const rows = [];
  for (const runtime of chosen(["bun", "deno"], only)) {
    const contenders = runtime === "bun" ? { ...CONTENDERS, elysia: ["elysia"] } : CONTENDERS;
    for (const key of chosen(["json", "params", "post", "missing"], only)) {
      const rates = await measure(contenders, LOADS[key], RUNTIMES[runtime]);
      const lead = (name) => ratios(rates.wholly, rates[name]);
      const others = ["hono", "elysia", "byHand"].map((name) =>
        rates[name] ? median(lead(name)).toFixed(2) : "",
      );
      rows.push([
        runtime,
        LOADS[key].name,
        Math.round(median(rates.wholly)),
        summary(lead("withId")),
        ...others,
      ]);
    }
  }
  printTable(
    [
      "Runtime",
      "Load",
      "Requests/s",
      "÷ Hono with `requestId()`",
      "÷ Hono",
      "÷ Elysia",
      "÷ by hand",
    ],
    rows,
  );
}
