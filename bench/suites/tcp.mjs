import { setTimeout as sleep } from 'node:timers/promises'
import { onNodes, versus } from '../harness/compare.mjs'
import {
  cpuTime,
  launch,
  native,
  onClientCore,
  onServerCore,
  output,
  program,
  residentMiB,
  whileRunning,
} from '../harness/processes.mjs'

const BARE = { api: 'bare mio server' }
const BUN = { runtime: 'Bun', api: 'Bun.listen' }
const BUN_NET = { runtime: 'Bun', api: 'node:net' }
const CPU = { unit: 'CPU µs each', better: 'lower' }

const server = (contender) =>
  onServerCore(contender === BARE ? [native('bare-echo')] : program('tcp-echo.cjs', contender))
const load = (mode, port, seconds, count) => onClientCore([native('tcp-load'), mode, port, seconds, count].map(String))

function underLoad(mode, count, { per = 1000, seconds = 0.25, rounds = 15, warmUp = [mode, count] } = {}) {
  return {
    rounds,
    async start(contender) {
      const running = await launch(server(contender))
      await output(load(warmUp[0], running.line, 1, warmUp[1]))
      return running
    },
    async measure({ line: port, pid }) {
      const before = cpuTime(pid)
      const [done, elapsed] = (await output(load(mode, port, seconds, count))).split(' ').map(Number)
      return { rate: done / elapsed / per, cpu: (cpuTime(pid) - before) / done }
    },
  }
}

export default [
  {
    name: 'tcp-echo-128',
    title: 'TCP echo, 64 B, 128 connections',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'uvium/net'), BUN, BARE],
    ...underLoad('echo', 128),
    targets: [
      ...versus('rate', 'Tcp', 'node:net', 1.25),
      { metric: 'rate', ours: 'Tcp, Node 20', theirs: 'Bun.listen, Bun', ratio: 1 },
      { metric: 'rate', ours: 'Tcp, Node 20', theirs: BARE.api, ratio: 0.9 },
      ...versus('rate', 'uvium/net', 'node:net', 1.1),
    ],
  },
  {
    name: 'tcp-echo-1',
    title: 'TCP echo, 64 B, 1 connection',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'uvium/net'), BUN, BARE],
    ...underLoad('echo', 1),
    targets: [...versus('rate', 'Tcp', 'node:net', 0.95), ...versus('rate', 'uvium/net', 'node:net', 0.95)],
  },
  {
    name: 'tcp-light',
    title: '100 messages a second',
    metrics: { cpu: CPU },
    contenders: [...onNodes('node:net', 'uvium/net'), BUN, BARE],
    ...underLoad('paced', 100, { seconds: 1, rounds: 5, warmUp: ['echo', 1] }),
    targets: versus('cpu', 'uvium/net', 'node:net', 0.5, 0.5),
  },
  {
    name: 'tcp-idle',
    title: 'An idle server',
    rounds: 3,
    metrics: { cpu: { unit: 'CPU µs/s', better: 'lower' } },
    contenders: [...onNodes('node:net', 'uvium/net'), BUN],
    measure: (contender) =>
      whileRunning(server(contender), async ({ line: port, pid }) => {
        await output(load('echo', port, 0.2, 1))
        await sleep(300)
        const before = cpuTime(pid)
        await sleep(1000)
        return { cpu: cpuTime(pid) - before }
      }),
    targets: [],
  },
  {
    name: 'tcp-bulk',
    title: 'Bulk echo on one connection',
    metrics: { rate: { unit: 'MiB/s' } },
    contenders: [...onNodes('node:net', 'uvium/net'), BUN_NET],
    ...underLoad('bulk', 1, { per: 2 ** 20 }),
    targets: versus('rate', 'uvium/net', 'node:net', 1),
  },
  {
    name: 'tcp-churn',
    title: 'Connect, exchange 64 B and close',
    metrics: { rate: { unit: 'k connections/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'uvium/net'), BUN],
    ...underLoad('churn', 32),
    targets: [...versus('rate', 'Tcp', 'node:net', 1), ...versus('rate', 'uvium/net', 'node:net', 1)],
  },
  {
    name: 'tcp-memory',
    title: '10,000 idle connections',
    rounds: 3,
    metrics: { resident: { unit: 'MiB resident', better: 'lower' } },
    contenders: [...onNodes('node:net', 'Tcp', 'uvium/net'), BUN],
    measure: (contender) =>
      whileRunning(server(contender), ({ line: port, pid }) =>
        whileRunning(load('hold', port, 10, 10_000), () => ({ resident: residentMiB(pid) })),
      ),
    targets: [...versus('resident', 'Tcp', 'node:net', 1), ...versus('resident', 'uvium/net', 'node:net', 1)],
  },
]
