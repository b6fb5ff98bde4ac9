// Runs the Rust and ava tests, on Linux's own calls and again on POSIX's, and ends with their combined counts.
import { parseArgs } from 'node:util'
import { scriptOf } from './run.mjs'
import { AVA_COUNTS, CARGO_COUNTS, report, tally } from './tally.mjs'

const CARGO = ['cargo', 'test', '--quiet', '--no-fail-fast', '-p', 'uvium', '-p', 'uvium-http']
const AVA = [process.execPath, scriptOf('ava')]
/** The others test packaging, documents and other packages, and reach no further system call. */
const NEAR_THE_SYSTEM = ['handles', 'node', 'http', 'watch', 'faults'].map((folder) => `__test__/${folder}/*.test.mjs`)

/** What `--wine` adds: every kind of handle, in files that start few processes, which is slow there. */
const UNDER_WINE = ['timer', 'async', 'tcp', 'udp', 'pipe', 'fs', 'fs-event', 'process-windows']
  .map((name) => `__test__/handles/${name}.test.mjs`)
  .concat('__test__/live-server.test.mjs')

const { values: options } = parseArgs({ options: { wine: { type: 'boolean' } } })
const results = [
  await tally(CARGO, CARGO_COUNTS, { UVIUM_PORTABLE: '0' }),
  await tally(AVA, AVA_COUNTS, { UVIUM_PORTABLE: '0' }),
]
if (process.platform === 'linux') {
  results.push(await tally([...CARGO, '--tests'], CARGO_COUNTS, { UVIUM_PORTABLE: '1' }))
  results.push(await tally([...AVA, ...NEAR_THE_SYSTEM], AVA_COUNTS, { UVIUM_PORTABLE: '1' }))
}
if (options.wine) {
  results.push(
    await tally([process.execPath, 'scripts/platform/main.mjs', 'test', 'windows', ...UNDER_WINE], AVA_COUNTS),
  )
}
report(results)
