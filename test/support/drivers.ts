import { describe, onTestFinished } from "vitest";
import { Handler } from "wholly";
import { serve } from "wholly/node";

/** An app whose log lines and outcomes a test can read. */
export function makeApp(options = {}) {
  const logs = [];
  const outcomes = [];
  const app = new Handler({
    logger: { error: (details, message) => logs.push({ ...details, message }) },
    ...options,
    observers: [...(options.observers ?? []), { commit: (_, outcome) => outcomes.push(outcome) }],
  });
  return { app, logs, outcomes };
}

/** Serves an app on loopback until the test ends. */
export async function listen(app, options = {}) {
  const defaults = {
    port: 0,
    host: "127.0.0.1",
    signals: false,
    drainDelay: 0,
    shutdownTimeout: 300,
  };
  const server = await serve(app, { ...defaults, ...options });
  onTestFinished(() => server.close());
  return server;
}

const drivers = {
  fetch: async (app) => (path, init) => app.request(path, init),
  async node(app) {
    const { url } = await listen(app);
    return (path, init) => fetch(url + path, { redirect: "manual", ...init });
  },
};

/** Runs a suite on both drivers. `start(options)` gives an app, and `request` to call it with. */
export function onBothDrivers(suite) {
  describe.each(Object.keys(drivers))("on the %s driver", (driver) => {
    suite(async (options) => {
      const made = makeApp(options);
      return { ...made, request: await drivers[driver](made.app) };
    }, driver);
  });
}

export function post(body, type = "application/json", headers = {}) {
  return { method: "POST", body, headers: { "content-type": type, ...headers }, duplex: "half" };
}

export const json = async (response) => (await response).json();
export const text = async (response) => (await response).text();
export const status = async (response) => (await response).status;
export const header = async (response, name) => (await response).headers.get(name);
