import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { statSync } from "node:fs";
import { relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ErrorCause } from "../../util/causes.js";
import { printable } from "../../util/printable.js";
import { AppProcess, type Outcome } from "./app-process.js";
import { ContentChanges, isContent } from "./content.js";
import { type Imports, importsOf } from "./imports.js";
import { isSource, QUIET_MS, Watcher } from "./watcher.js";

interface Project {
  readonly entry: string;
  /** The paths to watch beside what the app imports and serves. */
  readonly watched: readonly string[];
  environment(): NodeJS.ProcessEnv;
}

/** Tools write these folders, and a project may lie in a huge one. */
const PROJECT = { skipped: /^(\..*|dist|dist-export|coverage)$/, maxFolders: 5000 };
/** How long a reload waits for the requests that the old app is working on. */
const PATIENCE_MS = 3000;
/** The two cores of a small machine should first serve the pages that reload. */
const SPARE_AFTER_MS = 50;
const SLOW_START_MS = 5000;
const MISSING = /Cannot find (module|package)/;

/**
 * Keeps one run of the app going, and replaces it when a file changes. Emits "settled" for each
 * run, and "version" whenever open pages are out of date.
 */
export class Supervisor extends EventEmitter {
  /** Names the present run and content, so that a page can tell whether it is out of date. */
  version = "";
  readonly #project: Project;
  readonly #watcher = new Watcher((path) => this.#onChange(path));
  /** An app may write its messages while it starts, and must not be reloaded for that without end. */
  readonly #read = new Watcher((path) => this.#outcome && !isContent(path) && this.#onChange(path));
  /** The same goes for what it serves. */
  readonly #served = new Watcher((path) => this.#onOtherChange(path, false, true));
  readonly #rest = new Watcher((path, isFolder) => this.#onOtherChange(path, isFolder), PROJECT);
  readonly #requests = new Set<{ readonly method: string }>();
  readonly #content = new ContentChanges(this.#requests, {
    reloadPages: (path) => this.#reloadPages(path),
    restart: (path) => this.#outcome && this.#onChange(path),
  });
  /** A source file that was written during a reload, perhaps too late for it. */
  #lateSource: string | undefined;
  /** `undefined` during a reload. */
  #outcome: Outcome | undefined;
  #running: AppProcess | undefined;
  /** The next run, which has its packages loaded already. `setting` is what it was started under. */
  #spare: { readonly process: AppProcess; readonly setting: string } | undefined;
  #changes = 0;
  #isStopped = false;
  #reloading: Promise<void> = Promise.resolve();

  constructor(project: Project) {
    super();
    this.setMaxListeners(0);
    this.#project = project;
  }

  async start(): Promise<Outcome> {
    for (const path of [this.#project.entry, ...this.#project.watched]) this.#watcher.add(path);
    this.#reloading = this.#reload(0, undefined);
    this.#rest.add(".");
    const [outcome] = await once(this, "settled");
    return outcome;
  }

  /** Waits out a reload. The next one lets this request finish, until `release` is called. */
  async take({
    method = "GET",
  }: {
    method?: string | undefined;
  }): Promise<{ outcome: Outcome; version: string; release(): void }> {
    while (this.#outcome === undefined) await once(this, "settled");
    const request = { method };
    this.#requests.add(request);
    const release = (): void => {
      if (this.#requests.delete(request) && this.#requests.size === 0) this.emit("idle");
    };
    return { outcome: this.#outcome, version: this.version, release };
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#changes++;
    await Promise.all([this.#running?.stop(), this.#spare?.process.stop()]);
  }

  #onChange(path: string): void {
    if (this.#isStopped) return;
    const change = ++this.#changes;
    this.#outcome = undefined;
    this.#watcher.hearsNeighbours = false;
    this.emit("change");
    this.#reloading = this.#reloading.then(() => this.#reload(change, path));
  }

  /** For a file that the app has not imported. While the app is broken, it may be what it lacks. */
  #onOtherChange(path: string, isFolder: boolean, isServed = false): void {
    const isForPages = isServed || isFolder || isContent(path);
    if (this.#outcome === undefined) {
      if (isSource(path)) this.#lateSource = path;
    } else if (this.#outcome.causes) {
      if (isForPages || isSource(path)) this.#onChange(path);
    } else if (isForPages) this.#content.add(path, isServed);
  }

  #reloadPages(path: string): void {
    if (this.#outcome === undefined) return;
    this.#newVersion();
    console.log(`Refreshed open pages, after a change to ${printable(relative("", path))}`);
  }

  #newVersion(): void {
    this.version = randomUUID();
    this.emit("version");
  }

  async #reload(change: number, path: string | undefined): Promise<void> {
    const isStale = (): boolean => change !== this.#changes;
    if (isStale()) return;
    const startedAt = performance.now();
    await Promise.all([sleep(QUIET_MS), this.#stopRunning()]);
    if (isStale()) return;
    this.#watcher.renew();
    this.#read.renew();
    this.#lateSource = undefined;
    const loadedAt = Date.now();
    const onUse = (used: string): void => this.#watcher.add(used, loadedAt);
    const following = importsOf(this.#project.entry);
    // A load that never ends must not keep the next save from counting.
    const giveUp = (): void => void this.#running?.stop();
    this.once("change", giveUp);
    const hint = setTimeout(
      () => console.log("The app is still starting. Requests wait for it."),
      SLOW_START_MS,
    );
    const loaded = await this.#load(onUse);
    clearTimeout(hint);
    this.off("change", giveUp);
    const imports = await following;
    imports.files.forEach(onUse);
    for (const root of loaded.roots ?? []) this.#served.add(root);
    this.#served.renew();
    if (isStale()) return;

    const late = this.#lateSource;
    // Not twice for one file, which the app may be writing itself.
    if (late !== undefined && late !== path && MISSING.test(loaded.causes?.[0]?.message ?? ""))
      return this.#onChange(late);
    const causes = loaded.causes && withPlace(loaded.causes, imports);
    this.#settle({ ...loaded, causes });
    if (path !== undefined && !causes) {
      const time = Math.round(performance.now() - startedAt);
      console.log(`Reloaded in ${time} ms, after a change to ${printable(relative("", path))}`);
    }
    if (!causes) this.#running?.ended.then((why) => isStale() || this.#settle({ causes: why }));
    sleep(SPARE_AFTER_MS).then(() => isStale() || this.#prepareSpare(imports));
  }

  /** The old app closes first, because the new one may need its files and ports. */
  async #stopRunning(): Promise<void> {
    if (this.#requests.size > 0)
      await once(this, "idle", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {});
    await this.#running?.stop();
    this.#running = undefined;
  }

  async #load(onUse: (path: string) => void): Promise<Outcome> {
    const spare = this.#spare;
    this.#spare = undefined;
    try {
      const env = this.#project.environment();
      if (spare?.setting === settingOf(env) && spare.process.isAlive) {
        this.#running = spare.process;
      } else {
        spare?.process.stop();
        this.#running = new AppProcess(this.#project.entry, env);
      }
      return await this.#running.load(onUse, (path) => this.#read.add(path));
    } catch (error) {
      spare?.process.stop();
      return { causes: [{ message: (error as Error).message, stack: [] }] };
    }
  }

  #prepareSpare({ packages }: Imports): void {
    try {
      const env = this.#project.environment();
      this.#spare = { process: new AppProcess(this.#project.entry, env), setting: settingOf(env) };
      this.#spare.process.warm(packages);
    } catch {
      // The next load meets the same fault, and reports it.
    }
  }

  #settle(outcome: Outcome): void {
    this.#outcome = outcome;
    this.#newVersion();
    this.#watcher.hearsNeighbours = outcome.causes !== undefined;
    if (outcome.causes)
      console.error(`\n${outcome.causes.map(inWords).join("\n")}\nWaiting for a change.`);
    this.emit("settled", outcome);
  }
}

/** A spare is of no use once the variables, package.json or the installed packages have changed. */
function settingOf(env: NodeJS.ProcessEnv): string {
  const changedAt = (path: string): unknown => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  return JSON.stringify([env, changedAt("node_modules"), changedAt("package.json")]);
}

/** Node says nowhere which file it could not parse or find. Following the imports does. */
function withPlace(causes: readonly ErrorCause[], { fault }: Imports): readonly ErrorCause[] {
  const [first] = causes;
  const isOfLoading = [/SyntaxError/, MISSING].some((kind) => kind.test(first?.message ?? ""));
  if (!fault || !isOfLoading) return causes;
  // A tsconfig that cannot be read has no paths, and the import that then fails is not to blame.
  if (/^.*tsconfig[^/\\\n]*\.json:/.test(fault.code ?? "")) return [fault];
  return first?.code === undefined ? [{ ...fault, message: `${first?.message}` }] : causes;
}

function inWords({ message, code, stack }: ErrorCause): string {
  const frames = stack.filter((frame) => !/node_modules|node:internal/.test(frame));
  return [message, ...(code ? [code] : []), ...frames.map((frame) => `    ${frame}`)].join("\n");
}
