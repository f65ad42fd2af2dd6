// The global set-up of the e2e tests: packs the package and installs it, once for all of them.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const npm = (cwd, ...args) => execFileSync("npm", args, { cwd, stdio: "pipe" });

/** Without scripts, because dist is built, and other suites may be reading it. */
function pack(root, folder) {
  npm(root, "pack", "--ignore-scripts", "--pack-destination", folder);
  return join(folder, readdirSync(folder)[0]);
}

/** WHOLLY_TARBALL names a tarball that is packed already. */
export default function setup({ config, provide }) {
  const folder = mkdtempSync(join(tmpdir(), "wholly-"));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    const tarball = resolve(process.env.WHOLLY_TARBALL || pack(config.root, folder));
    const installed = join(folder, "installed");
    mkdirSync(installed);
    writeFileSync(join(installed, "package.json"), "{}");
    const flags = ["--engine-strict", "--prefer-offline", "--no-audit"];
    npm(installed, "install", ...flags, tarball, "@types/node@20");
    provide("tarball", tarball);
    provide("installed", installed);
  } catch (error) {
    remove();
    throw error;
  }
  return remove;
}
