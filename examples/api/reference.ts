import { createRequire } from "node:module";
import { Handler, html, jsonForScript } from "wholly";
import { files } from "wholly/node";
import { openapi } from "wholly/openapi";

const asset = (name: string): string =>
  createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`);

export const openapiOptions = {
  title: "Notes",
  version: "1.0.0",
  securitySchemes: { token: { type: "http", scheme: "bearer" } },
};

/** The OpenAPI document of an app, and Swagger UI for it from local files. */
export function reference(api: Handler): Handler {
  const docs = new Handler();
  const document = openapi(api, openapiOptions);
  const hidden = { doc: false } as const;
  const json = docs.get("/openapi.json", hidden, () => document);
  const script = docs.get("/docs/ui.js", hidden, files(asset("swagger-ui-bundle.js")));
  const style = docs.get("/docs/ui.css", hidden, files(asset("swagger-ui.css")));

  docs.get("/docs", hidden, () => {
    // Without validatorUrl: null, the page would ask swagger.io for a badge.
    const settings = { url: json.url(), dom_id: "#reference", validatorUrl: null };
    return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Notes API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${style.url()}">
<div id="reference"></div>
<script src="${script.url()}"></script>
<script>SwaggerUIBundle(${jsonForScript(settings)})</script>
</html>`;
  });
  return docs;
}
