// Runs the Rust and ava tests, on Linux's own calls and again on POSIX's, and ends with their combined counts.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { stripVTControlCharacters } from 'node:util'
import { spawnOptions } from './run.mjs'

/** Shows a runner's output, and adds up the counts that `patterns` find in it. */
async function tally([command, ...args], patterns, portable) {
  const env = { ...spawnOptions.env, UVIUM_PORTABLE: portable }
  const child = spawn(command, args, { ...spawnOptions, env, stdio: ['ignore', 'pipe', 'inherit'] })
  let output = ''
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text
    process.stdout.write(text)
  })
  const [code] = await once(child, 'close')
  const sum = (pattern) =>
    [...stripVTControlCharacters(output).matchAll(pattern)].reduce((n, [, count]) => n + Number(count ?? 1), 0)
  const [passed, failed, skipped] = patterns.map(sum)
  // A runner that fails without naming a test (a build error, a crash, a timeout) must not read as a clean run.
  return { passed, failed: code === 0 ? failed : Math.max(failed, 1), skipped }
}

const CARGO = ['cargo', 'test', '--quiet', '--no-fail-fast', '-p', 'uvium', '-p', 'uvium-http']
const CARGO_COUNTS = [/(\d+) passed;/g, /(\d+) failed;/g, /(\d+) ignored;/g]
const AVA_COUNTS = [/^ +✔ /gm, /^ +(\d+) tests? failed/gm, /^ +(\d+) tests? skipped/gm]
/** The others test packaging, documents and other packages, and reach no further system call. */
const NEAR_THE_SYSTEM = ['handles', 'node', 'http', 'watch', 'faults'].map((folder) => `__test__/${folder}/*.test.mjs`)

const results = [
  await tally(CARGO, CARGO_COUNTS, '0'),
  await tally(['ava'], AVA_COUNTS, '0'),
  await tally([...CARGO, '--tests'], CARGO_COUNTS, '1'),
  await tally(['ava', ...NEAR_THE_SYSTEM], AVA_COUNTS, '1'),
]
const total = (key) => results.reduce((sum, result) => sum + result[key], 0)
console.log(
  `${total('passed')} passed, ${total('failed')} failed${total('skipped') ? `, ${total('skipped')} skipped` : ''}`,
)
process.exitCode = total('failed') > 0 ? 1 : 0
