import { execFileSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The oldest that the package supports is 20.19. */
export const NODE_VERSIONS = { 20: "20.19.3", 22: "22.22.3", 24: "24.16.0", 26: "26.10.0" };

/** The path of a pinned Node. It is conda-forge's build, which micromamba installs on first use. */
export function pinnedNode(major) {
  const version = NODE_VERSIONS[major];
  const folder = fileURLToPath(new URL(`.nodes/${version}`, import.meta.url));
  const node = join(folder, "bin/node");
  if (existsSync(node)) return node;
  const from = ["--override-channels", "--channel", "conda-forge"];
  try {
    execFileSync("micromamba", ["create", "-qy", "--prefix", folder, ...from, `nodejs=${version}`]);
  } catch (cause) {
    rmSync(folder, { recursive: true, force: true });
    if (cause.code !== "ENOENT") throw cause;
    throw new Error(`Put micromamba on the PATH. It is needed to install Node ${version}.`);
  }
  return node;
}
