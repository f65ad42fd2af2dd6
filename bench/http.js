import { LOADS, measure } from "./load.js";
import { chosen, median, printTable, RUNTIMES, ratios, summary } from "./measure.js";

const PEERS = ["fastify", "hono", "h3"];

function contendersFor(key) {
  if (key === "stack")
    return Object.fromEntries(
      ["wholly", "fastify", "hono"].map((name) => [name, [`stack-${name}`]]),
    );
  const usual = Object.fromEntries(["wholly", "bare", ...PEERS].map((name) => [name, [name]]));
  return key === "html" ? { ...usual, unpooled: ["wholly", { POOL: "off" }] } : usual;
}

export async function run(only) {
  for (const runtime of chosen(["node", "node24", "node26"], only)) {
    const rows = [];
    let note;
    for (const key of chosen(Object.keys(LOADS), only)) {
      const rates = await measure(contendersFor(key), LOADS[key], RUNTIMES[runtime]);
      const lead = (name) => ratios(rates.wholly, rates[name]);
      const [best] = PEERS.filter((name) => rates[name]).sort(
        (a, b) => median(lead(a)) - median(lead(b)),
      );
      const others = ["bare", ...PEERS].map((name) =>
        rates[name] ? median(lead(name)).toFixed(2) : "",
      );
      rows.push([
        LOADS[key].name,
        Math.round(median(rates.wholly)),
        ...others,
        summary(lead(best)),
      ]);
      if (rates.unpooled) note = `Pool on ÷ pool off: ${summary(lead("unpooled"))}\n`;
    }
    printTable(
      [runtime, "Requests/s", "÷ bare", "÷ Fastify", "÷ Hono", "÷ h3", "÷ best peer"],
      rows,
    );
    if (note) console.log(note);
  }
}
