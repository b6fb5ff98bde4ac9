// Installs the build tools if they are missing, then builds the addon and the TypeScript.
import { spawnSync } from 'node:child_process'
import { installTools, runTool } from './run.mjs'

// Before version 11, npm runs `prepare` even with --ignore-scripts.
if (process.env.npm_lifecycle_event === 'prepare' && process.env.npm_config_ignore_scripts === 'true') process.exit()

if (spawnSync('cargo', ['--version']).status !== 0) {
  console.error('uvium is built from Rust, and cargo was not found: install Rust 1.91 or later from https://rustup.rs')
  process.exit(1)
}

installTools()

const addon = ['--manifest-path', 'crates/uvium-napi/Cargo.toml', '--output-dir', '.']
runTool('@napi-rs/cli', 'build', '--platform', '--release', ...addon)
await import('./build-typescript.mjs')
