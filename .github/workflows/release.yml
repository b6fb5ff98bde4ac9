# Push a tag that `npm version` has made. It needs the secret NPM_TOKEN.
name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        # One entry for each of `napi.targets` in package.json. The oldest runner gives the oldest glibc.
        include:
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-22.04 }
    runs-on: ${{ matrix.host }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: bindings-${{ matrix.target }}
          path: uvium.*.node
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          registry-url: https://registry.npmjs.org
      - run: npm ci --ignore-scripts && npx tsc
      - uses: actions/download-artifact@v4
        with:
          path: artifacts
      # The addons go into the packages of npm/ only.
      - run: npx napi artifacts && rm -f uvium.*.node
      # Publishes those, and then this package with them as its optional dependencies.
      - run: npx napi pre-publish --tag-style npm --no-gh-release && npm publish --ignore-scripts
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
