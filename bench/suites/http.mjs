// Servers that know nothing of uvium, on Node 26 with and without `register`.
import { truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onBun, onNode, unchanged, versus } from '../harness/contenders.mjs'
import { scratchFolder } from '../harness/folders.mjs'
import { underLoad } from '../harness/load.mjs'
import {
  inBench,
  launch,
  native,
  onClientCore,
  onServerCore,
  output,
  program,
  residentMiB,
  RUNTIMES,
  whileRunning,
} from '../harness/processes.mjs'
import { BROWSER_HEADERS, underWrk } from '../harness/wrk.mjs'

const { NODE, REGISTER, BUN } = unchanged('node:http')
const BUN_SERVE = { ...onBun('Bun.serve'), file: 'bun-serve.cjs' }
const LIMIT = { ...onNode('a fixed response'), file: 'http-fixed.cjs' }

const against = (theirs, target, metric = 'rate', chart) => versus(metric, REGISTER, theirs, target, chart)
const server = (file) => (contender) => program(contender.file ?? file, contender)

const serving = (name, title, file, target, { rivals = [], isInChart, ...load } = {}) => ({
  name,
  title,
  ...underWrk(server(file), load),
  comparisons: [against(NODE, target, 'rate', isInChart && title), ...rivals, against(NODE, 1, 'p99')],
})

const GIB = 2 ** 30

async function mibPerSecond(counted, ...args) {
  const report = ['-sfo', '/dev/null', '-H', 'Expect:', '-w', `%{${counted}} %{time_total}`]
  const [size, seconds] = (await output(onClientCore(['curl', '--noproxy', '*', ...report, ...args]))).split(' ')
  if (Number(size) !== GIB) throw new Error(`${size} bytes were moved`)
  return 1024 / seconds
}

const download = (port) => mibPerSecond('size_download', `http://127.0.0.1:${port}/${GIB / 65_536}`)

const BROWSER_REQUEST = `GET / HTTP/1.1\r\n${Object.entries({ Host: 'bench', ...BROWSER_HEADERS })
  .map(([name, value]) => `${name}: ${value}\r\n`)
  .join('')}\r\n`

export default [
  serving('http-json', 'node:http, a small JSON reply', 'http-json.cjs', 1.6, {
    rivals: [against(BUN_SERVE, 1), against(LIMIT, 0.85)],
    isInChart: true,
  }),
  serving('http-fastify', 'Fastify', 'fastify.cjs', 1.5, { rivals: [against(BUN, 1)], isInChart: true }),
  serving('http-express', 'Express', 'express.cjs', 1.4, { rivals: [against(BUN, 1)], isInChart: true }),
  serving('http-post', 'Fastify, a JSON POST of 1 kB', 'fastify.cjs', 1.4, { script: 'post-json.lua' }),
  serving('http-cluster', 'node:http in a cluster worker', 'http-cluster.cjs', 1.5),
  // Each sample begins with 128 handshakes, which take up to half a second.
  serving('http-tls', 'node:https', 'https-json.cjs', 1.2, { protocol: 'https', seconds: 6, isInChart: true }),
  {
    name: 'http-ws',
    title: 'ws echo, 58 B',
    metrics: { rate: { unit: 'k round trips/s' } },
    generations: 3,
    ...underLoad(
      (contender) => onServerCore(program('ws.cjs', contender)),
      (port, seconds) => onClientCore([native('tcp-load'), 'websocket', port, seconds, 128].map(String)),
      { seconds: 0.5 },
    ),
    comparisons: [against(NODE, 1.2, 'rate', 'ws echo')],
  },
  serving('http-64k', 'node:http, 64 KiB replies', 'http-bytes.cjs', 1, { path: '/1' }),
  serving('http-churn', 'node:http, a connection per request', 'http-json.cjs', 1, {
    headers: { Connection: 'close' },
  }),
  serving('http-one', 'node:http, one connection', 'http-json.cjs', 1, { connections: 1 }),
  {
    name: 'http-gib',
    title: 'node:http, 1 GiB each way',
    needs: ['curl'],
    rounds: 9,
    generations: 3,
    metrics: { up: { unit: 'MiB/s up' }, down: { unit: 'MiB/s down' } },
    setUp: scratchFolder((folder) => {
      writeFileSync(join(folder, 'zeros'), '')
      truncateSync(join(folder, 'zeros'), GIB)
    }),
    async start(contender) {
      const running = await launch(onServerCore(program('http-bytes.cjs', contender)))
      await download(running.line)
      return running
    },
    measure: async ({ line: port }, { folder }) => ({
      up: await mibPerSecond('size_upload', '-T', join(folder, 'zeros'), `http://127.0.0.1:${port}/0`),
      down: await download(port),
    }),
    comparisons: [against(NODE, 1, 'up'), against(NODE, 1, 'down')],
  },
  {
    name: 'http-memory',
    title: 'node:http, 10,000 idle connections',
    rounds: 5,
    metrics: { resident: { unit: 'MiB resident', better: 'lower' } },
    measure: (contender) =>
      whileRunning(onServerCore(program('http-json.cjs', contender)), ({ line: port, pid }) => {
        const client = [RUNTIMES['Node 26'], inBench('programs/http-hold.cjs'), port, '10000', BROWSER_REQUEST]
        return whileRunning(onClientCore(client), () => ({ resident: residentMiB(pid) }))
      }),
    comparisons: [against(NODE, 1, 'resident')],
  },
]
