import type { Page } from "./pages.js";
import type { Settings } from "./settings.js";

/** Pages that never wait would keep timers, signals and the progress line from running. */
const MAX_BUSY_MS = 200;

/** Visits each page once, a few at a time: the declared ones first, then those that links lead to. */
export class Crawl {
  /** The page that `maxPages` stopped at, if it did. */
  stoppedAt: Page | undefined;
  readonly #seen = new Set<string>();
  readonly #settings: Settings;
  readonly #visit: (page: Page) => Promise<readonly Page[]>;
  #found: Page[] = [];
  #isCancelled = false;

  constructor(settings: Settings, visit: (page: Page) => Promise<readonly Page[]>) {
    this.#settings = settings;
    this.#visit = visit;
  }

  get count(): number {
    return this.#seen.size;
  }

  /** Starts no more pages. */
  cancel(): void {
    this.#isCancelled = true;
  }

  /** Links wait for the next wave, so that a declared page is never taken for a merely linked one. */
  async run(first: AsyncIterable<Page> | Iterable<Page>): Promise<void> {
    await this.#wave(first);
    while (this.#found.length > 0 && this.stoppedAt === undefined) {
      // A page that is both linked and mentioned counts as linked.
      const pages = this.#found.sort((a, b) => Number(a.isMention) - Number(b.isMention));
      this.#found = [];
      await this.#wave(pages);
    }
  }

  async #wave(pages: AsyncIterable<Page> | Iterable<Page>): Promise<void> {
    const running = new Set<Promise<void>>();
    let slotFreed: (() => void) | undefined;
    let lastPause = performance.now();
    let repeats = 0;
    for await (const page of pages) {
      if (this.#isCancelled) break;
      const key = (page.route.host ?? "") + page.url;
      const isRepeat = this.#seen.has(key);
      // A list that repeats itself for ever must stop too.
      repeats = isRepeat && !page.isLinked ? repeats + 1 : 0;
      if (isRepeat && repeats <= this.#settings.maxPages) continue;
      if (isRepeat || this.#seen.size >= this.#settings.maxPages) {
        this.stoppedAt = page;
        break;
      }
      this.#seen.add(key);
      const task = this.#visit(page).then((linked) => {
        for (const each of linked) this.#found.push(each);
        running.delete(task);
        slotFreed?.();
      });
      running.add(task);
      if (running.size >= this.#settings.concurrency) {
        await new Promise<void>((resolve) => {
          slotFreed = resolve;
        });
      }
      if (performance.now() - lastPause < MAX_BUSY_MS) continue;
      await new Promise((resolve) => setTimeout(resolve));
      lastPause = performance.now();
    }
    await Promise.all(running);
  }
}
