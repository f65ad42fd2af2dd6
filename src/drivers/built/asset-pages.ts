import { tryDecode } from "../../util/url.js";
import type { Pages } from "./static-pages.js";

interface Assets {
  fetch(url: URL, init: RequestInit): Promise<Response>;
}

const PASSED_ON = ["if-none-match", "range"];

/** Whether a path fits one of Cloudflare's rules for `run_worker_first`, as a build writes them. */
export function matcherOf(rules: readonly string[]): (path: string) => boolean {
  return (path) =>
    rules.some((rule) => (rule.endsWith("*") ? path.startsWith(rule.slice(0, -1)) : path === rule));
}

function stemOf(path: string): string {
  return (tryDecode(path) ?? path).replace(/(\/index)?(\.html|\/)?$/, "");
}

/** The files of a build on Cloudflare. The host has answered with them, but on the paths of `workerFirst`. */
export function assetPages(workerFirst: readonly string[]): Pages {
  return {
    has: matcherOf(workerFirst),
    async answer(c, path) {
      const assets: Assets | undefined = Object(c.env).ASSETS;
      if (assets === undefined)
        throw new Error(
          "The Worker has no binding ASSETS. Deploy it with the build's wrangler.json.",
        );
      const headers = PASSED_ON.flatMap((name) => (c.header(name) ? [[name, c.header(name)]] : []));
      const init = { method: c.method, headers, redirect: "manual" } as RequestInit;
      const ask = (each: string): Promise<Response> =>
        assets.fetch(new URL(c.url.origin + each + c.url.search), init);
      let response = await ask(path);
      // The host's own spelling of this file is not the app's, to which the reader has come.
      const location = response.headers.get("location")?.replace(/\?.*/s, "");
      if (response.status === 307 && location && stemOf(location) === stemOf(path))
        response = await ask(location);
      // A copy, because the headers of a fetched response would give way to the app's.
      return response.status === 404 ? undefined : [new Response(response.body, response)];
    },
  };
}
