// usage: npm run soak -- [--minutes 10] [--connections 10000]
// Fails if any data is wrong, any kind of work stalls, or memory or descriptors grow.
// The clients are a second process, which is this program with --port.
import { once } from 'node:events'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
// Were Node's module loaded first, it would keep a handle for each child.
import { spawn } from 'uvium/child_process'
import { median } from '../harness/compare.mjs'
import { children, connections, echoServer, httpEchoServer, requests, watchedFiles } from './work.mjs'

const SAMPLES = 30
const ALLOWED_GROWTH = { 'MiB resident': 0.1, 'MiB of heap': 0.1, descriptors: 0.01 }

function fail(message) {
  console.error(message)
  process.exit(1)
}

const { values } = parseArgs({
  options: {
    minutes: { type: 'string', default: '10' },
    connections: { type: 'string', default: '10000' },
    port: { type: 'string' },
    'http-port': { type: 'string' },
  },
})
const [minutes, count] = [Number(values.minutes), Number(values.connections)]
if (!(minutes > 0 && minutes < 100_000)) fail('--minutes takes a number above 0')
if (!(Number.isInteger(count) && count >= 100)) fail('--connections takes a whole number from 100')

const role = values.port ? 'clients' : 'server'
/** Called after the last sample. The clients keep their connections until the server has taken its own. */
let finish

async function serverWork() {
  const folder = mkdtempSync(join(tmpdir(), 'uvium-soak-'))
  const args = [
    ...process.execArgv,
    ...process.argv.slice(1),
    '--port',
    await echoServer(),
    '--http-port',
    await httpEchoServer(),
  ]
  const clients = spawn(process.execPath, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const ended = once(clients, 'exit').then(([code]) => code === 0 || fail('The clients have failed'))
  finish = () => {
    clients.send('sampled')
    return ended
  }
  process.on('exit', () => {
    clients.kill()
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  })
  await once(clients, 'message')
  return { files: [await watchedFiles(folder), 4, 20], children: [children(), 2, 50] }
}

const clientWork = async () => ({
  exchanges: [await connections(Number(values.port), count), 64, 10],
  requests: [requests(Number(values['http-port'])), 32, 10],
})

/** By name: the step, how many run at once, and the pause after each in milliseconds. */
const kinds = values.port ? await clientWork() : await serverWork()
if (values.port) {
  const sampled = once(process, 'message')
  finish = () => sampled
  process.send('connected')
}
const done = {}
const tasks = Object.entries(kinds).flatMap(([name, [step, width, pause]]) => {
  done[name] = 0
  return Array.from({ length: width }, () => ({ name, step, pause, lastDone: Date.now() }))
})
for (const task of tasks) {
  void (async () => {
    for (; ; await sleep(task.pause)) {
      await task.step()
      done[task.name]++
      task.lastDone = Date.now()
    }
  })()
}

const samples = []
const shown = (row) =>
  Object.entries(row)
    .map(([name, value]) => `${Number(value.toFixed(1))} ${name}`)
    .join(', ')
while (samples.length < SAMPLES) {
  await sleep((minutes * 60_000) / SAMPLES)
  const stalled = tasks.find(({ lastDone }) => Date.now() - lastDone > 15_000)
  if (stalled) fail(`One of the ${stalled.name} has not finished in 15 seconds`)
  globalThis.gc()
  const { rss, heapUsed } = process.memoryUsage()
  const descriptors = readdirSync('/proc/self/fd').length
  samples.push({ 'MiB resident': rss / 2 ** 20, 'MiB of heap': heapUsed / 2 ** 20, descriptors })
  console.log(`${role}: ${shown({ ...samples.at(-1), ...done })}`)
}

// The first fifth is for warming up.
const fifth = (index, name) => median(samples.slice(index * 6, index * 6 + 6).map((sample) => sample[name]))
const grown = Object.entries(ALLOWED_GROWTH).filter(([name, allowed]) => {
  console.log(
    `${role}, ${name}: ${fifth(1, name).toFixed(1)} in the second fifth, ${fifth(4, name).toFixed(1)} in the last`,
  )
  return fifth(4, name) > fifth(1, name) * (1 + allowed)
})
if (grown.length > 0) fail(`Not flat: ${grown.map(([name]) => name).join(', ')}`)
await finish()
process.exit()
