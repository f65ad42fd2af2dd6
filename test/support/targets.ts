// Runs the output of `wholly build` as each target does, behind a URL on loopback.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { runtimeClient } from "../lambda/install.js";
import { ROOT } from "./folders.ts";

function run([command, ...args], env, cwd) {
  const child = spawn(command, args, { cwd, env: { PATH: process.env.PATH, ...env } });
  const exited = once(child, "close");
  const program = {
    log: "",
    exited,
    stop: () => child.kill("SIGKILL") && exited,
    async printed(pattern) {
      while (!pattern.test(program.log)) {
        const ended = await Promise.race([once(child.stdout, "data").then(() => false), exited]);
        if (ended) throw new Error(`It has ended: ${program.log}`);
      }
      return pattern.exec(program.log)[0];
    },
  };
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (chunk) => {
      program.log += chunk;
    });
  return program;
}

async function listen(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    host: `127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

async function node(folder, env) {
  const command = [process.execPath, join(folder, "server.mjs"), "--host", "127.0.0.1"];
  const server = run(command, { PORT: "0", ...env }, tmpdir());
  return {
    url: await server.printed(/http:\/\/[\d.]+:\d+/),
    log: () => server.log,
    stop: server.stop,
  };
}

/** AWS's own runtime client asks a mock of the Runtime API, and a gateway makes events of requests. */
async function lambda(folder, env) {
  const waiting = [];
  const changes = new EventEmitter().setMaxListeners(0);
  const runtimeApi = await listen(async (request, response) => {
    response.setHeader("content-type", "application/json");
    const [, id, outcome] = /invocation\/(\w+)\/?(\w*)/.exec(request.url) ?? [];
    if (id !== "next") {
      changes.emit(`result ${id}`, outcome, await text(request));
      return response.writeHead(202).end();
    }
    while (waiting.length === 0) await once(changes, "event");
    const next = waiting.shift();
    response.writeHead(200, {
      "lambda-runtime-aws-request-id": next.id,
      "lambda-runtime-deadline-ms": Date.now() + next.timeout,
      "lambda-runtime-invoked-function-arn": "arn:aws:lambda:eu-west-1:000000000000:function:app",
    });
    response.end(JSON.stringify(next.event));
  });
  const settings = [
    "FUNCTION_NAME",
    "FUNCTION_VERSION",
    "FUNCTION_MEMORY_SIZE",
    "LOG_GROUP_NAME",
    "LOG_STREAM_NAME",
  ];
  const client = run(
    runtimeClient(),
    {
      ...Object.fromEntries(settings.map((name) => [`AWS_LAMBDA_${name}`, "128"])),
      AWS_LAMBDA_RUNTIME_API: runtimeApi.host,
      LAMBDA_TASK_ROOT: folder,
      _HANDLER: "index.handler",
      ...env,
    },
    folder,
  );
  let count = 0;
  const invoke = async (event, timeout = 60_000) => {
    const id = `call${++count}`;
    const answered = once(changes, `result ${id}`);
    waiting.push({ id, event, timeout });
    changes.emit("event");
    const [outcome, json] = await Promise.race([
      answered,
      client.exited.then(() => ["error", JSON.stringify(client.log)]),
    ]);
    return { outcome, result: JSON.parse(json), bytes: Buffer.byteLength(json) };
  };
  const gateway = await listen(async (request, response) => {
    const [rawPath, rawQueryString = ""] = request.url.split(/\?(.*)/);
    const { cookie, "x-timeout": timeout, ...headers } = request.headers;
    const isText = /^text\/|json/.test(headers["content-type"]);
    const body = (await buffer(request)).toString(isText ? "utf8" : "base64");
    const http = { method: request.method, sourceIp: request.socket.remoteAddress };
    const { outcome, result, bytes } = await invoke(
      {
        version: "2.0",
        rawPath,
        rawQueryString,
        headers: { ...headers, "x-forwarded-proto": "https" },
        ...(cookie && { cookies: cookie.split("; ") }),
        ...(body && { body }),
        isBase64Encoded: !isText && body !== "",
        requestContext: { http },
      },
      timeout && Number(timeout),
    );
    if (outcome !== "response" || bytes > 6_291_556)
      return response.writeHead(502).end(JSON.stringify(result).slice(0, 2000));
    response.writeHead(result.statusCode, {
      ...result.headers,
      "set-cookie": result.cookies ?? [],
    });
    response.end(Buffer.from(result.body, result.isBase64Encoded ? "base64" : "utf8"));
  });
  return {
    url: `http://${gateway.host}`,
    log: () => client.log,
    invoke,
    async stop() {
      await client.stop();
      for (const server of [gateway, runtimeApi]) server.close();
    },
  };
}

/** miniflare, with the settings of the output's wrangler.json. */
async function cloudflare(folder, env) {
  const { Miniflare } = createRequire(join(ROOT, "test/toolchain/"))("miniflare");
  const { main, base_dir, rules, assets, ...settings } = JSON.parse(
    readFileSync(join(folder, "wrangler.json"), "utf8"),
  );
  let log = "";
  const server = new Miniflare({
    modules: true,
    scriptPath: join(folder, main),
    modulesRoot: join(folder, base_dir),
    modulesRules: rules.map(({ type, globs }) => ({ type, include: globs })),
    compatibilityDate: settings.compatibility_date,
    compatibilityFlags: settings.compatibility_flags,
    bindings: { ...settings.vars, ...env },
    cf: false,
    telemetry: { enabled: false },
    handleRuntimeStdio(...streams) {
      for (const stream of streams)
        stream.on("data", (chunk) => {
          log += chunk;
        });
    },
    assets: {
      directory: join(folder, assets.directory),
      binding: assets.binding,
      routerConfig: {
        has_user_worker: true,
        static_routing: { user_worker: assets.run_worker_first ?? [] },
      },
      assetConfig: { not_found_handling: assets.not_found_handling },
    },
  });
  return { url: (await server.ready).origin, log: () => log, stop: () => server.dispose() };
}

export const TARGETS = { node, lambda, cloudflare };
