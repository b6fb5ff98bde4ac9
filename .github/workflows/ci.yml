name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24, 26]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: rustup target add x86_64-pc-windows-gnu aarch64-apple-darwin
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run

  addons:
    uses: ./.github/workflows/addons.yml
