# From the repository's root: docker build -f examples/deploy/Dockerfile -t wholly-example:1 .
FROM node:24-slim AS package
WORKDIR /wholly
COPY package.json package-lock.json .npmrc tsconfig.json build.js ./
COPY src src
RUN npm ci && npm pack --pack-destination /tmp

FROM node:24-slim
ENV NODE_ENV=production PORT=3000
WORKDIR /app
COPY --from=package /tmp/wholly-*.tgz wholly.tgz
RUN echo '{"type":"module"}' > package.json && npm install ./wholly.tgz && rm wholly.tgz
COPY examples/deploy/app.ts .
USER 1000
EXPOSE 3000
HEALTHCHECK --interval=10s --timeout=5s CMD ["node_modules/.bin/wholly", "probe", "http://127.0.0.1:3000/readyz"]
# No shell and no npm in between, so that SIGTERM reaches the server.
# Docker and Cloud Run kill after 10 s, and clean-up needs some of that.
CMD ["node_modules/.bin/wholly", "serve", "app.ts", "--shutdown-timeout", "5000"]
