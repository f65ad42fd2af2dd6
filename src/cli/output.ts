import { randomUUID } from "node:crypto";
import {
  chmodSync,
  fstatSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";

const write = process.stdout.write;

/** Writes a command's result to stdout. */
export function printResult(text: string): void {
  process.stdout.write = write;
  // Node's stream does not notice that a full disk took only a part.
  if (fstatSync(1).isFile()) writeFileSync(1, `${text}\n`);
  else process.stdout.write(`${text}\n`);
}

/** Resolves when all that was written has left, or its error has been emitted. */
export function flushed(stream: NodeJS.WriteStream): Promise<void> {
  return new Promise((done) => stream.write("", () => setImmediate(done)));
}

/** Gives a file all of its new content, or leaves it as it was. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  const old = statSync(path, { throwIfNoEntry: false });
  // A device or a pipe, such as /dev/stdout, is not to be replaced.
  if (old && !old.isFile()) {
    writeFileSync(path, content);
  } else if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) {
    replaceFile(resolve(realpathSync(dirname(path)), readlinkSync(path)), content);
  } else {
    const draft = join(dirname(path), `.wholly-${randomUUID()}.tmp`);
    try {
      writeFileSync(draft, content, { flush: true });
      if (old) chmodSync(draft, old.mode);
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
  }
}
