// usage: npm run bench -- [NAME-PATTERN] [--rounds N] [--only RIVAL-PATTERN] [--record]
import { spawnSync } from 'node:child_process'
import { parseArgs } from 'node:util'
import { run } from '../scripts/run.mjs'
import { compare } from './harness/compare.mjs'
import { forTerminal, record } from './harness/report.mjs'
import fs from './suites/fs.mjs'
import http from './suites/http.mjs'
import spawning from './suites/spawn.mjs'
import startUp from './suites/start-up.mjs'
import sweep from './suites/sweep.mjs'
import udp from './suites/udp.mjs'
import tcp from './suites/tcp.mjs'
import timers from './suites/timers.mjs'
import watching from './suites/watch.mjs'

const SECTIONS = {
  HTTP: http,
  'TCP and UDP': [...tcp, ...udp],
  'Files, children and the rest': [...fs, ...sweep, ...spawning, ...timers, ...startUp],
  Watching: watching,
}
const benchmarks = Object.values(SECTIONS).flat()

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string' }, only: { type: 'string' }, record: { type: 'boolean' } },
})

function fail(message) {
  console.error(message)
  process.exit(1)
}

const rounds = options.rounds && Number(options.rounds)
const chosen = benchmarks.filter(({ name }) => name.match(positionals[0]))
if (rounds !== undefined && !(Number.isInteger(rounds) && rounds > 0)) fail('--rounds takes a whole number from 1')
if (options.record && options.only) fail('--record needs every rival: leave out --only')
if (chosen.length === 0) fail(`No benchmark matches. There are: ${benchmarks.map(({ name }) => name).join(', ')}`)
for (const tool of new Set(['taskset', ...chosen.flatMap(({ needs }) => needs ?? [])])) {
  if (spawnSync(tool, ['--version']).error) fail(`The benchmark needs ${tool} on the PATH`)
}

run('cargo', 'build', '--quiet', '--release', '--manifest-path', 'bench/native/Cargo.toml')

const results = []
for (const benchmark of chosen) {
  const comparisons = benchmark.comparisons.filter(({ theirs }) => theirs.name.match(options.only))
  if (comparisons.length === 0) continue
  results.push(await compare({ ...benchmark, comparisons }, rounds))
  console.log(forTerminal(results.at(-1)))
}
if (options.record) record(results, SECTIONS)
