// node bench/run.js [database [only] | blog | http [only] | cache | runtimes [only] | bundle | export | scale | limits | worst | reload | overload]
import { cpus } from "node:os";

const PARTS = [
  "database",
  "blog",
  "http",
  "cache",
  "runtimes",
  "bundle",
  "export",
  "scale",
  "limits",
  "worst",
  "reload",
  "overload",
];
const [part, only] = process.argv.slice(2);
if (part !== undefined && !PARTS.includes(part))
  throw new Error(`Choose one of: ${PARTS.join(", ")}.`);

// Exiting, unlike the default for this signal, stops the servers too.
process.on("SIGINT", () => process.exit(130));

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
for (const name of part ? [part] : PARTS) await (await import(`./${name}.js`)).run(only);
