import type { Context } from "../request/context.js";
import type { Draft } from "../response/draft.js";
import { type Gate, type ResponseWriter, Writer } from "../response/writer.js";
import type { Progress } from "./progress.js";

/** The context that all layers share. */
interface Shared extends Context {
  readonly draft: Draft;
  readonly progress: Progress;
  logLateChange(): void;
}

/** A writer for the layer at `depth`, or without one for whoever holds the shared context. */
export function writerAt(c: Shared, depth?: number): ResponseWriter {
  return new Writer(c.draft, new ProgressGate(c, depth));
}

/** A context for the layer at `depth`, with its own `res` and a copy of `state`. */
export function contextAt(c: Shared, depth: number): Context {
  const { progress } = c;
  const own = {
    res: writerAt(c, depth),
    state: Object.defineProperties({}, Object.getOwnPropertyDescriptors(c.state)),
  };
  const asAuthor = <Result>(work: () => Result): Result =>
    progress.mayChange(depth) ? progress.runAsActive(work) : work();
  return new Proxy(c, {
    get(shared, key) {
      if (key === "res" || key === "state") return own[key];
      const member: unknown = Reflect.get(shared, key);
      if (typeof member !== "function") return member;
      return (...values: unknown[]) => asAuthor(() => member.apply(shared, values));
    },
    set: (shared, key, value) => asAuthor(() => Reflect.set(shared, key, value)),
  });
}

/** Lets `Progress` decide on each of a writer's changes. */
class ProgressGate implements Gate {
  readonly #c: Shared;
  readonly #depth: number | undefined;

  constructor(c: Shared, depth?: number) {
    this.#c = c;
    this.#depth = depth;
  }

  admits(): boolean {
    if (this.#c.progress.mayChange(this.#depth)) return true;
    this.#c.logLateChange();
    return false;
  }

  change(apply: () => void, isUndoable: boolean, isRefusal?: boolean): void {
    const c = this.#c;
    if (!c.progress.mayChange(this.#depth)) {
      return c.progress.note({ apply, isRefusal, onLost: () => c.logLateChange() });
    }
    apply();
    if (isUndoable) c.progress.note({ apply, isRefusal });
  }

  get isInRoute(): boolean {
    return this.#c.progress.isInRoute;
  }

  get isHead(): boolean {
    return this.#c.method === "HEAD";
  }

  get isHttps(): boolean {
    return this.#c.connection.scheme === "https";
  }
}
