// Checks formatting, lints and types.
import { run, runTool } from './run.mjs'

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
runTool('oxfmt', '--check')
runTool('oxlint', '--deny-warnings')
runTool('typescript', '--noEmit')
