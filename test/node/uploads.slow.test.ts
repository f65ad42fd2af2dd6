import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import { json as readJson } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.ts";

const MB = 1_000_000;

const SERVER = `
  import { createWriteStream } from "node:fs";
  import { pipeline } from "node:stream/promises";
  import { Handler } from "wholly";
  import { serve } from "wholly/node";
  const app = new Handler({ limits: { body: 1e9, multipart: 1e9 } });
  const toDisk = (stream) => pipeline(stream, createWriteStream(process.argv[1]));
  app.post("/", async (c) => {
    if (!c.header("content-type")) await toDisk(c.stream());
    else for await (const { stream } of c.parts()) await toDisk(stream);
    return process.resourceUsage().maxRSS * 1024;
  });
  console.log((await serve(app, { port: 0, host: "127.0.0.1" })).url);
`;

const PART = '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n';
const BLOCK = Buffer.alloc(MB, "x\r\n-");

test.each([
  ["raw", {}, (blocks) => Array(blocks).fill(BLOCK)],
  [
    "multipart",
    { "content-type": "multipart/form-data; boundary=b" },
    (blocks) => [PART, ...Array(blocks).fill(BLOCK), "\r\n--b--"],
  ],
  ["gzipped", { "content-encoding": "gzip" }, (blocks) => Array(blocks).fill(gzipSync(BLOCK))],
])(
  "a %s upload of 500 MB reaches the disk with under 50 MB of added memory",
  async (_, headers, chunksOf) => {
    const file = join(tempFolder(), "upload");
    const child = spawn(process.execPath, ["--input-type=module", "-e", SERVER, file], {
      cwd: ROOT,
    });
    onTestFinished(() => child.kill("SIGKILL"));
    const url = String(await once(child.stdout, "data")).trim();
    const peakAfter = async (blocks) => {
      const sending = Readable.from(chunksOf(blocks)).pipe(
        httpRequest(url, { method: "POST", headers }),
      );
      return readJson((await once(sending, "response"))[0]);
    };
    const before = await peakAfter(0);
    const added = (await peakAfter(500)) - before;

    expect(statSync(file).size).toBe(500 * MB);
    expect(added).toBeLessThan(50 * MB);
  },
);
