name: e2e

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: e2e-${{ github.ref }}
  cancel-in-progress: true

jobs:
  kind:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          cache: npm
      - uses: azure/setup-helm@v4
      # Installs kind and kubectl. The suite makes its own cluster.
      - uses: helm/kind-action@v1
        with:
          install_only: true
      - run: npm run e2e
        env:
          HEADRACE_E2E_CLUSTER: kind
