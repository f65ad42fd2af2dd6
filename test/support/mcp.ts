import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { onTestFinished } from "vitest";

export const VERSIONS = ["2025-11-25", "2026-07-28"];
export const INFO = { name: "notes", version: "1.2.3" };

/** The official client, on one protocol version. It has listed the tools, so it checks their output. */
export async function connect(url, version, headers = {}, authProvider = undefined) {
  const mode = version === VERSIONS[0] ? "legacy" : { pin: version };
  const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });
  onTestFinished(() => client.close());
  await client.connect(
    new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers }, authProvider }),
  );
  const { tools } = await client.listTools();
  const call = (name, given, options) => client.callTool({ name, arguments: given }, options);
  return { client, tools, call };
}

/** The problem in a failed call's result, or `undefined` for a success. */
export async function problemOf(calling) {
  const { isError, content } = await calling;
  return isError ? JSON.parse(content[0].text) : undefined;
}

export function ping(headers = {}) {
  return {
    method: "POST",
    headers: {
      "content-type": "application/json",
      accept: "application/json, text/event-stream",
      ...headers,
    },
    body: '{"jsonrpc":"2.0","id":1,"method":"ping"}',
  };
}
