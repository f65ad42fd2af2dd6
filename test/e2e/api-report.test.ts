import { expect, test } from "vitest";
import { checkedInLines, describeApi } from "../toolchain/api-report.js";

const { lines, unnamed } = describeApi();
const report = checkedInLines();

test("the public types have lost no line of their report", () => {
  expect(report.length).toBeGreaterThan(900);
  expect(report.filter((line) => !lines.includes(line))).toEqual([]);
});

test("the report has every public type: node test/toolchain/api-report.js adds new ones", () => {
  expect(lines.filter((line) => !report.includes(line))).toEqual([]);
});

test("every type that the API gives or takes has an exported name", () => {
  expect(unnamed).toEqual([]);
});
