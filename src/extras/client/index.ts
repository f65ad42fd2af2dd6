export { defineError } from "../../core/errors/declared.js";
export { defineRoute } from "../../core/router/route.js";
export { type Client, type ClientOptions, createClient, type Interceptor } from "./client.js";
export { ClientError } from "./client-error.js";
