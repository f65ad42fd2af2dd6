import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { pinnedNode } from "../runtimes/nodes.js";

const here = fileURLToPath(new URL(".", import.meta.url));

/** The command that starts AWS's runtime interface client. Its first use compiles it, which takes two minutes. */
export function runtimeClient() {
  const node = pinnedNode(24);
  const folder = join(here, "node_modules/aws-lambda-ric");
  if (!existsSync(join(folder, "rapid-client.node"))) {
    const env = {
      ...process.env,
      PATH: [dirname(node), join(here, "node_modules/.bin"), process.env.PATH].join(delimiter),
      // node-gyp would download the headers otherwise.
      npm_config_nodedir: join(node, "../.."),
      // conda-forge keeps those of libuv beside them.
      CPLUS_INCLUDE_PATH: join(node, "../../include"),
    };
    const options = { env, stdio: "pipe", maxBuffer: 2 ** 26 };
    execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: here, stdio: "pipe" });
    for (const script of ["preinstall.sh", "postinstall.sh"])
      execFileSync("sh", [join(folder, "scripts", script)], { ...options, cwd: folder });
  }
  return [node, join(folder, "index.mjs")];
}
