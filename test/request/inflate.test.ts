import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { json, onBothDrivers, post } from "../support/drivers.ts";

const brotli = (data) =>
  brotliCompressSync(data, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } });
const WEB_CODINGS = [
  ["gzip", gzipSync],
  ["X-GZIP", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
];
const ZLIB_CODINGS = [
  ["br", brotli],
  ["gzip, br", (data) => brotli(gzipSync(data))],
];

onBothDrivers((start) => {
  async function send(encoding, body) {
    const { app, request } = await start();
    app.post("/", (c) => c.decode());
    return json(request("/", post(body, "application/json", { "content-encoding": encoding })));
  }

  describe.each([
    ["zlib", [...WEB_CODINGS, ...ZLIB_CODINGS]],
    ["web streams alone", WEB_CODINGS],
  ])("with %s", (runtime, codings) => {
    test.each(codings)(
      "%s is inflated, within the limit, or refused by name",
      async (encoding, pack) => {
        if (runtime !== "zlib") {
          const hidden = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
          onTestFinished(() => hidden.mockRestore());
        }
        expect(await send(encoding, pack('["é"]'))).toEqual(["é"]);
        expect(await send(encoding, pack(Buffer.alloc(20_000_000)))).toMatchObject({ status: 413 });
        expect(await send(encoding, Buffer.alloc(20, 0xff))).toMatchObject({
          status: 400,
          detail: expect.stringMatching(/gzip|deflate|br/),
        });
      },
    );
  });

  test.each(["zstd", "gzip, gzip, gzip"])("%s is a 415", async (encoding) => {
    expect(await send(encoding, "x")).toMatchObject({
      status: 415,
      detail: expect.stringContaining(encoding),
    });
  });
});
