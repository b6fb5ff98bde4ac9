// Checks formatting, lints and types.
import { run } from './run.mjs'

for (const manifest of ['Cargo.toml', 'bench/native/Cargo.toml', 'crates/uvium-http/fuzz/Cargo.toml']) {
  run('cargo', 'fmt', '--all', '--check', '--manifest-path', manifest)
  run(
    'cargo',
    'clippy',
    '--quiet',
    '--locked',
    '--workspace',
    '--all-targets',
    '--manifest-path',
    manifest,
    '--',
    '-D',
    'warnings',
  )
}
run('oxfmt', '--check')
run('oxlint', '--deny-warnings')
run('tsc', '--noEmit')
