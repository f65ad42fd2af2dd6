import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { here, interleave, median, printTable, ratios, summary } from "./measure.js";

const LABELS = {
  plain: "plain synchronous writes",
  hono: "Hono's `toSSG`",
  wholly: "Wholly, links off",
  links: "Wholly, links on",
};

export async function run() {
  // Nothing is deleted between rounds: a file system is slow for a while after a large delete.
  const scratch = mkdtempSync(join(tmpdir(), "wholly-bench-"));
  const once = (contender, pages) => {
    const args = [here("export-once.js"), contender, pages, mkdtempSync(join(scratch, "out-"))];
    execFileSync("sync", ["-f", scratch]);
    return JSON.parse(execFileSync(process.execPath, args));
  };
  try {
    const results = await interleave(Object.keys(LABELS), 7, (name) => once(name, 10_000));
    const of = (name, figure) => results[name].map((result) => result[figure]);
    printTable(
      ["10,000 pages of 4 kB", "Seconds", "Peak MB", "Speed ÷ Hono's", "Memory ÷ Hono's"],
      Object.entries(LABELS).map(([name, label]) => [
        label,
        median(of(name, "seconds")).toFixed(2),
        Math.round(median(of(name, "megabytes"))),
        summary(ratios(of("hono", "seconds"), of(name, "seconds"))),
        median(ratios(of(name, "megabytes"), of("hono", "megabytes"))).toFixed(2),
      ]),
    );
    const sizes = await interleave(["10000", "100000"], 3, (pages) => once("links", pages).seconds);
    console.log(
      `100,000 pages ÷ 10,000, links on: ${summary(ratios(sizes[100000], sizes[10000]))}\n`,
    );
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
