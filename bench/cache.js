import { measure } from "./load.js";
import { median, printTable, RUNTIMES, ratios, summary } from "./measure.js";
import { DOCUMENT } from "./servers/shared.js";

export async function run() {
  const contenders = { hit: ["cache", { CACHE: "on" }], constant: ["cache"] };
  const { hit, constant } = await measure(
    contenders,
    { path: "/document", answer: DOCUMENT },
    RUNTIMES.node,
  );
  printTable(
    ["Hits of 10 kB/s", "The same from a constant/s", "Ratio"],
    [[Math.round(median(hit)), Math.round(median(constant)), summary(ratios(hit, constant))]],
  );
}
