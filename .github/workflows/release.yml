# Push a tag that `npm version` has made. It needs the secret NPM_TOKEN.
name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  build:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 26
          registry-url: https://registry.npmjs.org
      - run: npm ci --ignore-scripts && node scripts/build-typescript.mjs
      - uses: actions/download-artifact@v8
        with:
          path: artifacts
      # The addons go into the packages of npm/ only.
      - run: npx napi artifacts && rm -f uvium.*.node
      # Publishes those, and then this package with them as its optional dependencies.
      - run: npx napi pre-publish --tag-style npm --no-gh-release && npm publish --ignore-scripts
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
          # npm refuses a prerelease as the latest version.
          NPM_CONFIG_TAG: ${{ contains(github.ref_name, '-') && 'next' || 'latest' }}
