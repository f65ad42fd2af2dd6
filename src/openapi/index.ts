export { type OpenApiDocument, type OpenApiOptions, openapi } from "./document.js";
