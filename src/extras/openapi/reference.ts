import type { Application, Route } from "../../index.js";
import { Handler, html } from "../../index.js";
import { stringify } from "../../util/json.js";
import { checkOptions, type OpenApiDocument, type OpenApiOptions, openapi } from "./document.js";
import { asset } from "./swagger-ui.js";

/**
 * An app to mount, which serves another's document at `/openapi.json` and Swagger UI for it at
 * `/docs`. The page needs no network, and no inline script.
 *
 * @example
 * app.mount("/", apiReference(app, { title: "Notes", version: "1.0.0" }));
 */
export function apiReference(app: Application, options: OpenApiOptions): Handler {
  checkOptions(options, "apiReference");
  const reference = new Handler();
  const routes = reference.group("", { doc: false });
  const serve = (name: string, type: string, content: () => unknown): Route =>
    routes.get(`/docs/${name}`, (c) => {
      c.res.headers.set("content-type", `${type}; charset=utf-8`);
      c.res.headers.set("cache-control", "max-age=3600");
      return content();
    });

  let document: OpenApiDocument | undefined;
  // Made at the first request, so that it has the routes which were added after this call.
  const json = routes.get("/openapi.json", () => {
    document ??= openapi(app, options);
    return document;
  });
  const style = serve("ui.css", "text/css", asset("swagger-ui.css"));
  const script = serve("ui.js", "text/javascript", asset("swagger-ui-bundle.js"));
  // Without validatorUrl: null, the page would ask swagger.io for a badge.
  const settings = (): object => ({ url: json.url(), dom_id: "#reference", validatorUrl: null });
  const start = serve(
    "start.js",
    "text/javascript",
    () => `SwaggerUIBundle(${stringify(settings())});`,
  );

  routes.get(
    "/docs",
    () => html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${options.title}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${style.url()}">
<div id="reference"></div>
<script src="${script.url()}"></script>
<script src="${start.url()}"></script>
</html>`,
  );
  return reference;
}
