import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import {
  cpuTimeOf,
  freePort,
  here,
  interleave,
  median,
  printTable,
  RUNTIMES,
  ratios,
  summary,
} from "./measure.js";

const POSTS = 400;
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const wholly = here("../dist/cli/main.js");
const eleventy = here("node_modules/@11ty/eleventy/cmd.cjs");
const astro = here("node_modules/astro/bin/astro.mjs");

const TOOLS = {
  Wholly: {
    build: [wholly, "export", "src/app.ts", "--out", "out", "--base-url", "https://example.com"],
    dev: (port) => [wholly, "dev", "src/app.ts", "--port", port],
    path: "/posts/post-7",
  },
  Eleventy: {
    build: [eleventy, "--quiet"],
    dev: (port) => [eleventy, "--serve", "--incremental", "--quiet", `--port=${port}`],
    path: "/posts/post-7/",
  },
  Astro: {
    build: [astro, "build"],
    dev: (port) => [astro, "dev", "--port", port, "--host", "127.0.0.1"],
    path: "/posts/post-7/",
  },
};
const ENV = { ...process.env, ASTRO_TELEMETRY_DISABLED: "1", ASTRO_DISABLE_UPDATE_CHECK: "true" };

/** About 4 kB, with three blocks of code that no other post has. */
function post(id, edit = "") {
  const paragraph =
    `Some words of post ${id}, with *emphasis*, \`code\` and [a link](https://example.org/${id}). `.repeat(
      5,
    );
  const routes = ["notes", "users", "tags"].map(
    (name) =>
      `app.get("/${name}/${id}/:id", async (c): Promise<Item> => {\n  const item = await ${name}.find(Number(c.params.id) + ${id}); // by its ID\n  if (!item) throw new HttpError(404, \`No ${name} \${c.params.id}\`);\n  return { ...item, seen: true };\n});`,
  );
  const blocks = {
    ts: routes.join("\n\n"),
    json: JSON.stringify(
      { name: `post-${id}`, version: `1.${id}.0`, private: true, files: ["dist", "docs"] },
      null,
      2,
    ),
    sh: `npm install post-${id} --save\ncurl -H "accept: text/html" http://localhost:3000/${id} | head -n ${id}`,
  };
  const sections = Object.entries(blocks).map(
    ([language, code], at) =>
      `## Part ${at + 1}\n\n${paragraph}\n\n- One item\n- Another\n\n\`\`\`${language}\n${code}\n\`\`\`\n\n${paragraph}`,
  );
  const date = new Date(Date.UTC(2025, 0, id)).toISOString().slice(0, 10);
  return `---\ntitle: Post ${id}\ndescription: About ${id}\ndate: ${date}\ntags: [tag-${id % 20}, group-${id % 7}]\n---\n\n${sections.join("\n\n")}\n\n${edit}\n`;
}

/** The template in one language and without its search, which the others do not have. */
function copyTemplate(folder) {
  cpSync(here("../templates/blog"), folder, {
    recursive: true,
    filter: (path) => !/content.(posts|pages)|de\.json/.test(path),
  });
  const edit = (file, pattern, by) =>
    writeFileSync(
      join(folder, file),
      readFileSync(join(folder, file), "utf8").replace(pattern, by),
    );
  edit("src/site.ts", ', "de"', "");
  for (const file of ["src/pages.static.ts", "src/contact.ts"])
    edit(file, /\{ de: "[^"]*" \}/g, "{}");
  edit("src/search.ts", /site\.onExport\(.*?\}\);\n\n/s, "");
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(here(".."), join(folder, "node_modules/wholly"));
}

function prepare(scratch) {
  for (const name of Object.keys(TOOLS)) {
    const folder = join(scratch, name);
    if (name === "Wholly") copyTemplate(folder);
    else {
      cpSync(here(`blogs/${name.toLowerCase()}`), folder, { recursive: true });
      cpSync(here("blogs/settings.js"), join(folder, "settings.js"));
      writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    }
    mkdirSync(join(folder, "content/posts"), { recursive: true });
    for (let id = 1; id <= POSTS; id++)
      writeFileSync(join(folder, `content/posts/post-${id}.md`), post(id));
  }
}

/** Gives the words that the page will show. */
function edit(cwd) {
  const words = `Edit ${Date.now()}`;
  writeFileSync(join(cwd, "content/posts/post-7.md"), post(7, words));
  return words;
}

/** One whole process: its time, its CPU time and its peak memory. */
function build(cwd, args, isCold) {
  for (const name of isCold ? ["out", ".cache", ".astro"] : [])
    rmSync(join(cwd, name), { recursive: true, force: true });
  const words = edit(cwd);
  const timed = ["-f", "%e %U %S %M", ...RUNTIMES.node24, ...args];
  const { status, stderr } = spawnSync("/usr/bin/time", timed, { cwd, env: ENV, encoding: "utf8" });
  assert.equal(status, 0, stderr);
  assert.equal(readdirSync(join(cwd, "out/posts")).length, POSTS);
  const page = readFileSync(join(cwd, "out/posts/post-7/index.html"), "utf8");
  assert.ok(page.includes(words) && page.includes("--shiki-dark"));
  const [seconds, user, system, kilobytes] = stderr
    .trim()
    .split("\n")
    .at(-1)
    .split(" ")
    .map(Number);
  return { seconds, cpu: user + system, megabytes: kilobytes / 1024 };
}

function withChildren(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
  return [pid, ...children.flatMap(withChildren)];
}

async function startDev(cwd, { dev, path }) {
  const port = await freePort();
  const child = spawn(RUNTIMES.node24[0], dev(port), {
    cwd,
    env: ENV,
    stdio: ["pipe", "ignore", "inherit"],
  });
  const shows = async (words) => {
    for (
      const deadline = performance.now() + 120_000;
      performance.now() < deadline;
      await sleep(50)
    ) {
      const asked = get(`http://127.0.0.1:${port}${path}`, { agent: false });
      if (
        (await once(asked, "response").then(([response]) => text(response), String)).includes(words)
      )
        return;
    }
    throw new Error(`${cwd} never showed "${words}".`);
  };
  const cpuTime = () => withChildren(child.pid).reduce((sum, pid) => sum + cpuTimeOf(pid) / 1e6, 0);
  await shows("Post 7");
  return {
    /** From a save to the first answer that shows it. The CPU time goes on for a second more. */
    async edit() {
      await sleep(1000);
      const [startedAt, before] = [performance.now(), cpuTime()];
      await shows(edit(cwd));
      const seconds = (performance.now() - startedAt) / 1000;
      await sleep(1000);
      const peaks = withChildren(child.pid).map(
        (pid) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1] / 1024,
      );
      return {
        seconds,
        cpu: cpuTime() - before,
        megabytes: peaks.reduce((sum, peak) => sum + peak),
      };
    },
    stop: () => child.kill("SIGINT") && once(child, "exit"),
  };
}

export async function run() {
  // Beside the benchmark's node_modules.
  const scratch = mkdtempSync(here("typecheck-"));
  const names = Object.keys(TOOLS);
  const servers = {};
  try {
    prepare(scratch);
    const builds = (isCold) =>
      interleave(names, ROUNDS, (name) => build(join(scratch, name), TOOLS[name].build, isCold));
    const results = {
      "A cold build": await builds(true),
      "A build after one edit": await builds(false),
    };
    for (const name of names) servers[name] = await startDev(join(scratch, name), TOOLS[name]);
    results["An edit under `dev`"] = await interleave(names, 2 * ROUNDS, (name) =>
      servers[name].edit(),
    );
    printTable(
      ["Seconds; CPU seconds; peak MB", ...names, "CPU ÷ Eleventy's"],
      Object.entries(results).map(([label, byTool]) => {
        const of = (name, figure) => byTool[name].map((result) => result[figure]);
        const cellOf = (name) =>
          `${median(of(name, "seconds")).toFixed(2)}; ${median(of(name, "cpu")).toFixed(2)}; ${Math.round(median(of(name, "megabytes")))}`;
        return [
          label,
          ...names.map(cellOf),
          summary(ratios(of("Wholly", "cpu"), of("Eleventy", "cpu"))),
        ];
      }),
    );
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    rmSync(scratch, { recursive: true });
  }
}
