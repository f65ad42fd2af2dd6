export { type AccessLogOptions, accessLog, logFields } from "./access-log.js";
