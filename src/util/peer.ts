/** Loads an optional peer. The name is no literal, so that a bundle does not look for what it may not need. */
export function importPeer<Module>(name: string): Promise<Module> {
  return import(name);
}
