import { serve } from "wholly/node";
import app from "./app.ts";

if (process.env.OTEL_EXPORTER_OTLP_ENDPOINT) {
  const { startTraces } = await import("./traces.ts");
  app.onClose(startTraces());
}

const { url } = await serve(app);
const token = process.env.NOTES_TOKEN ? ' -H "authorization: Bearer $NOTES_TOKEN"' : "";

console.log(`Notes API at ${url}, reference at ${url}/docs. Try:
  curl ${url}/notes${token} -H 'content-type: application/json' -d '{"title":"Hello"}'`);
