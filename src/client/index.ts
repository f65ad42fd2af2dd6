export { defineError } from "../errors/declared.js";
export { defineRoute } from "../routing/route.js";
export { type Client, type ClientOptions, createClient, type Interceptor } from "./client.js";
export { ClientError } from "./client-error.js";
