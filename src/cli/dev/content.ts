import { existsSync, readdirSync } from "node:fs";
import { QUIET_MS } from "./watcher.js";

/** Not data, logs or databases, which an app writes by itself. */
const CONTENT =
  /\.(md|mdx|markdown|adoc|rst|html?|eta|ejs|njk|hbs|liquid|pug|avif|gif|ico|jpe?g|png|svg|webp)$/i;

/** Reloads that follow each other this closely, each during a request, may be causing each other. */
const LOOP_MS = 2000;
const MAX_LOOPS = 3;

/** Whether a file is of a kind that routes read on each request, so that the app can keep running. */
export function isContent(path: string): boolean {
  return CONTENT.test(path);
}

/** A post may be a folder, with its text and its images. */
function holdsContent(path: string): boolean {
  try {
    return readdirSync(path, { recursive: true, encoding: "utf8" }).some(isContent);
  } catch {
    return false;
  }
}

interface Actions {
  reloadPages(path: string): void;
  restart(path: string): void;
}

/** Gathers the events of one save of content or of a served file, and chooses what follows from it. */
export class ContentChanges {
  readonly #actions: Actions;
  /** The requests that the app is working on. */
  readonly #requests: ReadonlySet<{ readonly method: string }>;
  #served: string[] = [];
  #content: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isDuringRequest = false;
  #loops = 0;
  #lastAt = 0;

  constructor(requests: ReadonlySet<{ readonly method: string }>, actions: Actions) {
    this.#requests = requests;
    this.#actions = actions;
  }

  add(path: string, isServed: boolean): void {
    // An upload is no edit, and must not take the page from under the one who sent it.
    const isUpload = [...this.#requests].some(({ method }) => !/^(GET|HEAD)$/.test(method));
    if (!isUpload) this.#content = path;
    if (isServed && !isContent(path)) this.#served.push(path);
    this.#isDuringRequest ||= this.#requests.size > 0;
    this.#timer ??= setTimeout(() => this.#act(), QUIET_MS);
  }

  #act(): void {
    // An editor's temporary file is gone by now.
    const served = this.#served.find((path) => existsSync(path) && !holdsContent(path));
    const content = this.#content;
    const now = performance.now();
    this.#loops = this.#isDuringRequest && now - this.#lastAt < LOOP_MS ? this.#loops + 1 : 0;
    this.#lastAt = now;
    this.#served = [];
    this.#content = this.#timer = undefined;
    this.#isDuringRequest = false;
    if (served !== undefined) this.#actions.restart(served);
    else if (content !== undefined && this.#loops < MAX_LOOPS) this.#actions.reloadPages(content);
  }
}
