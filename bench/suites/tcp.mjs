import { setTimeout as sleep } from 'node:timers/promises'
import { onNodes, versus } from '../harness/compare.mjs'
import { CPU, underLoad } from '../harness/load.mjs'
import {
  cpuTime,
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

/** The contender 'register' is the very program of 'node:net'. */
const asRun = (one) =>
  one.api === 'register' ? { ...one, api: 'node:net', flags: ['--import', 'uvium/register'] } : one
const server = (contender) =>
  onServerCore(contender === BARE ? [native('bare-echo')] : program('tcp-echo.cjs', asRun(contender)))
const load = (mode, port, seconds, count) => onClientCore([native('tcp-load'), mode, port, seconds, count].map(String))

const loadOf = (mode, count) => (port, seconds) => load(mode, port, seconds, count)
const under = (mode, count, options) => underLoad(server, loadOf(mode, count), options)

export default [
  {
    name: 'tcp-echo-128',
    title: 'TCP echo, 64 B, 128 connections',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'register'), BUN, BARE],
    ...under('echo', 128),
    targets: [
      ...versus('rate', 'Tcp', 'node:net', 1.25),
      { metric: 'rate', ours: 'Tcp, Node 26', theirs: 'Bun.listen, Bun', ratio: 1 },
      { metric: 'rate', ours: 'Tcp, Node 26', theirs: BARE.api, ratio: 0.9 },
      ...versus('rate', 'register', 'node:net', 1.1, 1.2),
    ],
  },
  {
    name: 'tcp-echo-1',
    title: 'TCP echo, 64 B, 1 connection',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'register'), BUN, BARE],
    ...under('echo', 1),
    targets: [...versus('rate', 'Tcp', 'node:net', 0.95), ...versus('rate', 'register', 'node:net', 0.95, 1.5)],
  },
  {
    name: 'tcp-light',
    title: '100 messages a second',
    metrics: { cpu: CPU },
    contenders: [...onNodes('node:net', 'register'), BUN, BARE],
    ...under('paced', 100, { seconds: 1, rounds: 5, warmUp: loadOf('echo', 1) }),
    targets: versus('cpu', 'register', 'node:net', 0.5, 0.5),
  },
  {
    name: 'tcp-idle',
    title: 'An idle server',
    rounds: 3,
    metrics: { cpu: { unit: 'CPU µs/s', better: 'lower' } },
    contenders: [...onNodes('node:net', 'register'), BUN],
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
    contenders: [...onNodes('node:net', 'register'), BUN_NET],
    ...under('bulk', 1, { per: 2 ** 20 }),
    targets: versus('rate', 'register', 'node:net', 1),
  },
  {
    name: 'tcp-churn',
    title: 'Connect, exchange 64 B and close',
    metrics: { rate: { unit: 'k connections/s' }, cpu: CPU },
    contenders: [...onNodes('node:net', 'Tcp', 'register'), BUN],
    ...under('churn', 32),
    targets: [...versus('rate', 'Tcp', 'node:net', 1), ...versus('rate', 'register', 'node:net', 1)],
  },
  {
    name: 'tcp-memory',
    title: '10,000 idle connections',
    rounds: 3,
    metrics: { resident: { unit: 'MiB resident', better: 'lower' } },
    contenders: [...onNodes('node:net', 'Tcp', 'register'), BUN],
    measure: (contender) =>
      whileRunning(server(contender), ({ line: port, pid }) =>
        whileRunning(load('hold', port, 10, 10_000), () => ({ resident: residentMiB(pid) })),
      ),
    targets: [...versus('resident', 'Tcp', 'node:net', 1), ...versus('resident', 'register', 'node:net', 0.95, 0.95)],
  },
]
