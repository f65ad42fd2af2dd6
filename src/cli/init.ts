import { execFileSync } from "node:child_process";
import {
  closeSync,
  cpSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { Failure, packageRoot, parseCall, UsageError } from "./command.js";
import { machineFault, throwIfOfMachine } from "./machine.js";
import { replaceFile } from "./output.js";

export const help = `Usage: wholly init <folder> [options]

Writes a new project. It never overwrites a file, and adds to a .gitignore.

  --template <name>  api (the default), site or blog
  --from <source>    Where the project gets Wholly: a tarball or a git URL.
                     Default: a tarball of the copy that is running

Example:
  wholly init my-api
  wholly init my-blog --template blog`;

const FLAGS = { template: { type: "string" }, from: { type: "string" } } as const;

/** A folder may have these already, and keeps its own. */
const SHARED = [".gitignore", "pnpm-workspace.yaml", "README.md"];

type Files = Map<string, string | Uint8Array>;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, FLAGS, { name: "folder" });
  const { template = "api", from } = flags;
  if (!["api", "site", "blog"].includes(template)) {
    throw new UsageError(`--template takes api, site or blog, but got "${template}"`);
  }
  const files: Files = new Map([...filesOf("shared"), ...filesOf(template)]);
  const project = JSON.parse(`${files.get("package.json")}`);
  project.name = packageNameFor(target);
  // Wholly is not on the registry, where anybody could publish under its name.
  project.dependencies = { wholly: sourceOf(from, files), ...project.dependencies };
  files.set("package.json", `${JSON.stringify(project, null, 2)}\n`);
  writeAll(target, files);
  const folder = /^[\w./-]+$/.test(target) ? target : `"${target}"`;
  const steps = [
    ...(resolve(target) === process.cwd() ? [] : [`cd ${folder}`]),
    "npm install",
    "npm run dev",
  ];
  console.log(`Wrote a new project to ${resolve(target)}\nNext:\n\n  ${steps.join("\n  ")}`);
  return 0;
}

/** npm leaves a .gitignore out of a package, so a template's has no dot. */
function filesOf(template: string): Files {
  const root = join(packageRoot(), "templates", template);
  const entries = readdirSync(root, { recursive: true, withFileTypes: true });
  const paths = entries
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return new Map(
    paths.map((path) => [
      relative(root, path).replace(/^gitignore$/, ".gitignore"),
      readFileSync(path),
    ]),
  );
}

function packageNameFor(folder: string): string {
  const plain = basename(resolve(folder)).normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const name = plain.match(/[a-z\d]+/g)?.join("-") ?? "app";
  return name === "wholly" ? "wholly-app" : name;
}

/** The project's dependency on Wholly. A tarball is added to its files, so that it can be moved. */
function sourceOf(from: string | undefined, files: Files): string {
  if (from !== undefined && /^(git(\+[a-z]+)?:\/\/|git@|(github|gitlab|bitbucket):)/.test(from))
    return from;
  if (from !== undefined && /^(https?|ssh):\/\//.test(from)) {
    return /\.(tgz|tar\.gz)(\?|$)/.test(from) ? from : `git+${from}`;
  }
  const path = from?.replace(/^file:(\/\/)?/, "");
  if (path !== undefined && !statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(`--from takes a tarball that exists or a git URL, but got "${from}"`);
  }
  const [name, bytes] =
    path === undefined ? packRunningCopy() : [basename(path), readFileSync(path)];
  files.set(join("vendor", name), bytes);
  return `file:vendor/${name}`;
}

/** From a copy without scripts, because npm would try to build an installed package again. */
function packRunningCopy(): [name: string, bytes: Uint8Array] {
  const root = packageRoot();
  const {
    scripts: _,
    devDependencies: __,
    ...manifest
  } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const stage = mkdtempSync(join(tmpdir(), "wholly-pack-"));
  try {
    for (const name of [...manifest.files, "README.md", "LICENSE"]) {
      cpSync(join(root, name), join(stage, name), { recursive: true });
    }
    writeFileSync(join(stage, "package.json"), JSON.stringify(manifest, null, 2));
    execFileSync("npm", ["pack"], {
      cwd: stage,
      stdio: "pipe",
      shell: process.platform === "win32",
    });
    const name = `${manifest.name}-${manifest.version}.tgz`;
    return [name, readFileSync(join(stage, name))];
  } catch (cause) {
    throwIfOfMachine(cause);
    throw new Failure(
      `Cannot pack this copy of Wholly, so name one with --from. ${(cause as Error).message}`,
    );
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

/** Writes all of the files or none. */
function writeAll(folder: string, files: Files): void {
  const made: string[] = [];
  try {
    const exists = (name: string): unknown =>
      lstatSync(join(folder, name), { throwIfNoEntry: false });
    const existing = [...files.keys()].filter(exists);
    const taken = existing.filter((name) => !SHARED.includes(name));
    if (taken.length > 0)
      throw new Error(`It has ${taken.join(", ")} already. Choose another folder.`);
    for (const [name, content] of files) {
      if (existing.includes(name)) continue;
      const path = resolve(folder, name);
      const first = mkdirSync(dirname(path), { recursive: true });
      if (first !== undefined) made.push(first);
      closeSync(openSync(path, "wx"));
      made.push(path);
      writeFileSync(path, content);
    }
    if (existing.includes(".gitignore"))
      addLines(join(folder, ".gitignore"), `${files.get(".gitignore")}`);
  } catch (cause) {
    for (const path of made.toReversed()) rmSync(path, { recursive: true, force: true });
    const reason = machineFault(cause) ?? (cause as Error).message;
    throw new Failure(`Cannot write a project to ${folder}. ${reason}`);
  }
}

/** Adds the lines that a .gitignore neither has nor negates. Latin-1 keeps its bytes as they are. */
function addLines(path: string, lines: string): void {
  const old = readFileSync(path, "latin1");
  const known = new Set(old.split("\n").map((line) => line.trim().replace(/^!/, "")));
  const added = lines.split("\n").filter((line) => line && !known.has(line.replace(/^!/, "")));
  if (added.length === 0) return;
  const end = old.includes("\r\n") ? "\r\n" : "\n";
  const text = old + (/(^|\n)$/.test(old) ? "" : end) + added.join(end) + end;
  replaceFile(path, Buffer.from(text, "latin1"));
}
