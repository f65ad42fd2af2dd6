import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const cores = availableParallelism();

// Tests import "wholly" by name and so run the built package, as Node itself loads it.
const shared = { server: { deps: { external: [/\/dist\//] } }, hookTimeout: 120_000 };
const unit = { ...shared, testTimeout: 60_000, expect: { poll: { timeout: 5000, interval: 10 } } };
const external = { ...shared, testTimeout: 300_000, fileParallelism: false };

const SLOW = "test/**/*.slow.test.ts";
const ELSEWHERE = ["test/e2e/**", "test/runtimes/**", "**/node_modules/**"];

export default defineConfig({
  test: {
    // Projects that differ in maxWorkers need a groupOrder each, to be run by one command.
    projects: [
      {
        test: {
          ...unit,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: [...ELSEWHERE, SLOW],
          maxWorkers: cores,
          sequence: { groupOrder: 1 },
        },
      },
      {
        test: {
          ...unit,
          name: "slow",
          include: [SLOW, "examples/**/*.test.ts"],
          exclude: ELSEWHERE,
          // These spend part of their time waiting for a process or a timer.
          maxWorkers: cores + 1,
          sequence: { groupOrder: 2 },
        },
      },
      {
        test: {
          ...external,
          name: "e2e",
          include: ["test/e2e/*.test.ts"],
          globalSetup: "test/support/install.ts",
        },
      },
      { test: { ...external, name: "runtimes", include: ["test/runtimes/*.test.ts"] } },
    ],
  },
});
