# For pnpm, which asks about every install script. esbuild works without its own.
allowBuilds:
  esbuild: false
