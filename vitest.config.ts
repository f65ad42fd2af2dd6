import { defineConfig } from "vitest/config";

// Tests import "wholly" by name and so run the built package, as Node itself loads it.
const shared = { server: { deps: { external: [/\/dist\//] } }, hookTimeout: 120_000 };
const slow = { ...shared, testTimeout: 300_000, fileParallelism: false };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "test/runtimes/**"],
          testTimeout: 60_000,
          expect: { poll: { timeout: 5000, interval: 10 } },
        },
      },
      { test: { ...slow, name: "e2e", include: ["test/e2e/*.test.ts"] } },
      { test: { ...slow, name: "runtimes", include: ["test/runtimes/*.test.ts"] } },
    ],
  },
});
