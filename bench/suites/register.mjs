// Programs that know nothing of uvium, with and without `register`.
import { onNodes, versus } from '../harness/compare.mjs'
import { CPU, underLoad } from '../harness/load.mjs'
import { inBench, native, onClientCore, onServerCore, output, program, RUNTIMES } from '../harness/processes.mjs'
import { underWrk } from '../harness/wrk.mjs'

const [OURS, NODE] = ['with register', 'without']
const server = (file) => (contender) =>
  program(file, { ...contender, flags: contender.api === OURS ? ['--import', 'uvium/register'] : [] })

const serving = (name, title, ratio, load) => ({
  name,
  title,
  contenders: onNodes(NODE, OURS),
  ...load,
  targets: versus('rate', OURS, NODE, ratio),
})

const PRELOADS = { 'empty preload': inBench('programs/empty.cjs'), register: 'uvium/register' }

export default [
  serving('fastify', 'Fastify, 128 connections', 1.3, underWrk(server('fastify.cjs'))),
  serving('express', 'Express, 128 connections', 1.15, underWrk(server('express.cjs'))),
  serving('ws', 'ws echo, 58 B, 128 connections', 1.15, {
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    ...underLoad(
      (contender) => onServerCore(server('ws.cjs')(contender)),
      (port, seconds) => onClientCore([native('tcp-load'), 'websocket', port, seconds, 128].map(String)),
      { seconds: 1, rounds: 9 },
    ),
  }),
  {
    name: 'start-up',
    title: 'Start-up of an empty program',
    rounds: 61,
    metrics: { ms: { unit: 'ms', better: 'lower' } },
    contenders: onNodes(...Object.keys(PRELOADS)),
    async measure({ runtime, api }) {
      const start = performance.now()
      await output([RUNTIMES[runtime], '--import', PRELOADS[api], inBench('programs/empty-main.cjs')])
      return { ms: performance.now() - start }
    },
    // At most 20% longer.
    targets: versus('ms', 'register', 'empty preload', 0.83, 0.83),
  },
]
