# Builds the addon of each of `napi.targets` as it is released, and tests that file on its own kind of machine.
name: Addons

on:
  workflow_call:

permissions:
  contents: read

jobs:
  addon:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, runner: ubuntu-24.04, linux: x64 }
          - { target: x86_64-unknown-linux-musl, runner: ubuntu-24.04, linux: musl }
          - { target: aarch64-unknown-linux-gnu, runner: ubuntu-24.04-arm, linux: arm64 }
          - { target: aarch64-unknown-linux-musl, runner: ubuntu-24.04-arm, linux: arm64-musl }
          # With its own C runtime, as node.exe has, so that users need not install one.
          - { target: x86_64-pc-windows-msvc, runner: windows-2025, rustflags: -Ctarget-feature=+crt-static }
          - { target: x86_64-apple-darwin, runner: macos-26-intel }
          - { target: aarch64-apple-darwin, runner: macos-26 }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 26
      - run: rustup target add ${{ matrix.target }}
      - run: npm ci --ignore-scripts

      - name: Build and test
        if: ${{ !matrix.linux }}
        run: npm test
        env:
          CARGO_BUILD_TARGET: ${{ matrix.target }}
          RUSTFLAGS: ${{ matrix.rustflags }}

      - name: Build for glibc 2.28 or musl
        if: matrix.linux
        run: npm run platform -- release ${{ matrix.linux }} && node scripts/build-typescript.mjs
      - name: Test with glibc
        if: endsWith(matrix.target, '-gnu')
        run: npx ava
      - name: Test on Alpine
        if: endsWith(matrix.target, '-musl')
        run: >
          docker run --rm --init --volume "$PWD:/uvium" --workdir /uvium node:26-alpine
          sh -c 'apk add --quiet coreutils git openssl util-linux && npx ava'

      - uses: actions/upload-artifact@v7
        with:
          name: bindings-${{ matrix.target }}
          path: uvium.*.node
          if-no-files-found: error
