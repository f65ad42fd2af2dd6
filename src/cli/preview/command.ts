import { existsSync, statSync } from "node:fs";
import { hostOf, TARGETS } from "../../drivers/export/hosts.js";
import { readManifest } from "../../drivers/export/manifest.js";
import { Failure, oneOf, parseCall, UsageError, wholeNumber } from "../command.js";
import { ENV_FLAG, loadEnv } from "../env-file.js";
import { listen } from "../serving.js";
import { previewBuild, targetOfBuild } from "./build.js";
import { HostPreview } from "./host.js";

export const help = `Usage: wholly preview [folder] [options]

Serves an export as its host would, with its redirects, headers and 404.html.
A build runs whole, with its live routes. The folder is dist-export, or else dist.

  --target <host>    cloudflare, netlify, github-pages or s3 (default: the export's)
  --port <port>      Default: the PORT variable, else 3000
  --host <address>   Default: 127.0.0.1
  --env-file <file>  Variables for a build; may be repeated

Example:
  wholly preview dist-export --port 8080`;

const FLAGS = {
  target: { type: "string" },
  port: { type: "string" },
  host: { type: "string" },
  ...ENV_FLAG,
} as const;

export async function run(args: string[]): Promise<undefined> {
  const fallback = !existsSync("dist-export") && targetOfBuild("dist") ? "dist" : "dist-export";
  const { target: path, flags } = parseCall(args, FLAGS, { name: "folder", fallback });
  loadEnv(flags["env-file"]);
  const address = {
    port: wholeNumber("port", flags.port, 0, 65_535),
    host: flags.host ?? "127.0.0.1",
  };
  const built = targetOfBuild(path);
  if (built) {
    if ((flags.target ?? built) !== built)
      throw new UsageError(`${path} was built for ${built}, and takes no other --target`);
    return previewBuild(path, built, address);
  }
  const target = oneOf("target", flags.target, TARGETS);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Failure(`Cannot find the folder ${path}. Run wholly export first.`);
  }
  const manifest = readManifest(path);
  const host = hostOf(target ?? manifest.target);
  const preview = new HostPreview(path, host, manifest.basePath);
  const url = await listen(preview.app, { ...address, drainDelay: 0 });
  console.log(
    `Previewing ${path}${host.target ? ` as ${host.name}` : ""} at ${url}${preview.entrance(manifest.files)}`,
  );
}
