# From the repository's root: docker build -f examples/deploy/Dockerfile -t wholly-example:1 .
FROM node:24-slim AS build
WORKDIR /wholly
COPY package.json package-lock.json .npmrc tsconfig.json build.js ./
COPY src src
RUN npm ci
COPY examples/deploy/app.ts .
# In your own project, this is: npm run build
RUN node dist/cli/main.js build app.ts --target node --out /app

# Only the output: no node_modules, and no compiler.
FROM node:24-slim
ENV NODE_ENV=production PORT=3000
WORKDIR /app
COPY --from=build /app .
USER 1000
EXPOSE 3000
HEALTHCHECK --interval=10s --timeout=5s CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# No shell and no npm in between, so that SIGTERM reaches the server.
# Docker and Cloud Run kill after 10 s, and clean-up needs some of that.
CMD ["node", "server.mjs", "--shutdown-timeout", "5000"]
