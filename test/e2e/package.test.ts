import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { consumerProject } from "../support/consumer.ts";
import { json } from "../support/drivers.ts";
import { ROOT, readFolder, tempFolder } from "../support/folders.ts";
import { launch } from "../support/processes.ts";

const APP = `import { Handler, html } from "wholly";
import { defineRoute } from "wholly/client";
import { FileSystemExporter } from "wholly/export";
import { etag } from "wholly/middleware";
import { serve } from "wholly/node";
import { accessLog } from "wholly/observe";
import { openapi } from "wholly/openapi";

export const parts = [FileSystemExporter, serve, accessLog, openapi];
const app = new Handler().use(etag());
app.get("/", { name: "home" }, () => html\`<h1>Home</h1>\`);
app.add(defineRoute({ method: "GET", path: "/hello/:name" }), (c) => ({ hello: c.params.name.toUpperCase() }));
// @ts-expect-error: the types are real
app.get("/:id", (c) => c.params.other);
export const routes = [app.post("/", { status: 201 }, (c) => c.reply(202, 1))];
export default app;
`;

async function run(cwd, command, ...args) {
  const result = await launch(command, args, { cwd }).exited;
  expect(result.code, result.stdout + result.stderr).toBe(0);
}

/** A copy of the work tree, so that building there leaves this checkout's dist alone. */
async function copyOfProject() {
  const folder = tempFolder();
  const { stdout } = await launch("git", [
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  ]).exited;
  for (const path of stdout.split("\0").filter(Boolean))
    cpSync(join(ROOT, path), join(folder, path));
  return folder;
}

async function gitUrl() {
  const folder = await copyOfProject();
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  await run(folder, "git", ...author, "commit", "-m", "Copy");
  return `git+${pathToFileURL(folder)}`;
}

const installFrom = {
  "a tarball": consumerProject,
  async "a git URL"(files) {
    const cwd = tempFolder(files);
    const flags = ["--engine-strict", "--prefer-offline", "--no-audit"];
    await run(cwd, "npm", "install", ...flags, await gitUrl(), "@types/node@20");
    return cwd;
  },
};

test.each([
  ["a tarball", "module"],
  ["a tarball", "commonjs"],
  ["a git URL", "module"],
])(
  "installed from %s in a %s project, it type-checks, serves and exports",
  async (source, type) => {
    const cwd = await installFrom[source]({
      "package.json": JSON.stringify({ type }),
      "tsconfig.json": JSON.stringify({
        compilerOptions: {
          module: "nodenext",
          strict: true,
          declaration: true,
          noEmit: true,
          types: ["node"],
        },
      }),
      "app.ts": APP,
    });
    expect(readdirSync(join(cwd, "node_modules"))).not.toContain("prom-client");
    await run(cwd, join(ROOT, "node_modules/.bin/tsc"));

    const command = join(cwd, "node_modules/.bin/wholly");
    const url = await launch(command, ["serve", "app.ts", "--port", "0", "--host", "127.0.0.1"], {
      cwd,
    }).url();
    expect(await json(fetch(`${url}/hello/you`))).toEqual({ hello: "YOU" });
    await run(cwd, command, "export", "app.ts");
    expect(readFolder(join(cwd, "dist-export"))["index.html"]).toBe("<h1>Home</h1>");
  },
);
