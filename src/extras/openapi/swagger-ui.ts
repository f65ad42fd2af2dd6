import type { Awaitable } from "../../util/awaitable.js";

/** One of Swagger UI's files. This asks the runtime for its modules, so that a bundle which only makes the document needs none. */
export function asset(name: string): () => Awaitable<string | Uint8Array> {
  try {
    const { createRequire } = process.getBuiltinModule("node:module");
    const path = createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`);
    let bytes: Uint8Array | undefined;
    return () => {
      bytes ??= process.getBuiltinModule("node:fs").readFileSync(path);
      return bytes;
    };
  } catch (cause) {
    throw new Error("apiReference needs Swagger UI's files. Run: npm install swagger-ui-dist", {
      cause,
    });
  }
}
