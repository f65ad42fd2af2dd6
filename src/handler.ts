import { type AppDescription, describeApp } from "./core/app/describe.js";
import { Group } from "./core/app/group.js";
import type { ArgumentsFor, RouteName } from "./core/router/names.js";
import type { Route } from "./core/router/route.js";
import type { FailuresIn } from "./core/setup/contract.js";
import { Core } from "./core/setup/core.js";
import type { HandlerOptions } from "./core/setup/options.js";
import { Registry } from "./core/setup/registry.js";
import type { AddedBy, Threaded, UseList } from "./core/setup/route-types.js";
import type { Exporter, ExportOptions, ExportReport } from "./drivers/export/exporter.js";
import { fetchWith } from "./drivers/fetch/driver.js";
import { subrequest } from "./drivers/fetch/subrequest.js";
import type { UrlOptions } from "./util/url.js";

/**
 * An app: its routes, and the whole life of each request to them.
 * A response goes out whole, or it is replaced by a whole error.
 *
 * @example
 * const app = new Handler();
 * app.get("/hello/:name", (c) => ({ hello: c.params.name }));
 * await serve(app); // from "wholly/node"
 */
export class Handler<
  State extends object = object,
  ErrorBody = unknown,
  Failures = unknown,
> extends Group<State, "", Failures & { errorBody: ErrorBody }> {
  /** @internal */
  readonly core: Core;

  /**
   * The web-standard entry, already bound. Pass on whatever the runtime gives after the request: the
   * client's address, `c.env` and `c.waitUntil` come from there.
   */
  readonly fetch = (request: Request, env?: unknown, context?: unknown): Promise<Response> =>
    fetchWith(this.core, request, [env, context]);

  constructor(options: HandlerOptions<ErrorBody> = {}) {
    const core = new Core(options, subrequest);
    const registry = new Registry(core);
    super(registry, []);
    registry.app = this;
    this.core = core;
  }

  /** Adds middleware around every request, also those that end as 404, 405 or OPTIONS. */
  override use<const List extends UseList<State>>(
    ...middleware: Threaded<List, State>
  ): Handler<State & AddedBy<List>, ErrorBody, Failures & FailuresIn<List>> {
    return super.use(...(middleware as unknown as [])) as never;
  }

  /** `fetch` for tests: takes a path or a whole URL. */
  request(path: string | URL, init?: RequestInit): Promise<Response> {
    const url = String(path).startsWith("/") ? `http://localhost${path}` : path;
    return this.fetch(new Request(url, init));
  }

  /** The URL of a named route. It matches back to the same values, or this throws. */
  build<Name extends RouteName>(name: Name, ...values: ArgumentsFor<Name, UrlOptions>): string {
    const [params, options] = values;
    return this.core.url(this.core.table.named(name), params, options);
  }

  /** Every route, in the order in which they were added. */
  walk(): Iterable<Route> {
    return this.core.table.walk();
  }

  /** What the app has declared, for tools that document it, as `openapi` does. */
  describe(): AppDescription {
    return describeApp(this.core);
  }

  /** Renders the named GET routes as files. Rejects, with every fault, if the export failed. */
  async export(exporter: Exporter, options: ExportOptions = {}): Promise<ExportReport> {
    // Loaded on demand: a server never pays for the crawler.
    const { exportSite } = await import("./drivers/export/export-site.js");
    return exportSite(this.core, exporter, options);
  }

  /** Waits for background work, then runs the clean-up once, last added first. `serve` calls it after draining. */
  close(): Promise<void> {
    return this.core.lifetime.close();
  }
}
