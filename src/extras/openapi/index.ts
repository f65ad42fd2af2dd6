export { type OpenApiDocument, type OpenApiOptions, openapi } from "./document.js";
export { apiReference } from "./reference.js";
