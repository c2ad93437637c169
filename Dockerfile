# One image for the operator, the workers and the CLI.
ARG BASE_IMAGE=node:24-bookworm-slim

# The two installs see only the manifests, so a change to the source repeats neither.
FROM ${BASE_IMAGE} AS dependencies
WORKDIR /opt/headrace
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund && npm cache clean --force

FROM ${BASE_IMAGE} AS build
WORKDIR /opt/headrace
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund && npm cache clean --force
COPY tsconfig.json tsconfig.build.json ./
COPY scripts/build-dashboard.js scripts/
COPY src src
RUN npm run build && chmod +x dist/cli/main.js

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Headrace" org.opencontainers.image.licenses="Apache-2.0"
ENV NODE_ENV=production
RUN ln -s /opt/headrace/dist/cli/main.js /usr/local/bin/headrace
COPY --from=dependencies /opt/headrace/node_modules /opt/headrace/node_modules
COPY package.json LICENSE /opt/headrace/
COPY spark /opt/headrace/spark
COPY --from=build /opt/headrace/dist /opt/headrace/dist
# A number, so that the kubelet can tell that it is not root.
USER 1000:1000
WORKDIR /tmp
EXPOSE 8080
ENTRYPOINT ["headrace"]
CMD ["--help"]
