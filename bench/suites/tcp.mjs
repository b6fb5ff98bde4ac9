import { setTimeout as sleep } from 'node:timers/promises'
import { onBun, onNode, unchanged, versus } from '../harness/contenders.mjs'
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

const { NODE, REGISTER } = unchanged('node:net')
const TCP = onNode('`Tcp`', 'Tcp')
const BARE = { name: 'bare mio' }
const BUN = onBun('Bun.listen')

const server = (contender) =>
  onServerCore(contender === BARE ? [native('bare-echo')] : program('tcp-echo.cjs', contender))
const load = (mode, port, seconds, count) => onClientCore([native('tcp-load'), mode, port, seconds, count].map(String))

const loadOf = (mode, count) => (port, seconds) => load(mode, port, seconds, count)
const under = (mode, count, options) => underLoad(server, loadOf(mode, count), options)

export default [
  {
    name: 'tcp-echo-128',
    title: 'TCP echo, 64 B, 128 connections',
    metrics: { rate: { unit: 'k round trips/s' } },
    ...under('echo', 128),
    comparisons: [
      versus('rate', REGISTER, NODE, 1.2, 'node:net echo'),
      versus('rate', TCP, NODE, 1),
      versus('rate', TCP, BUN, 1),
      versus('rate', TCP, BARE, 0.9),
    ],
  },
  {
    name: 'tcp-echo-1',
    title: 'TCP echo, 64 B, 1 connection',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    ...under('echo', 1),
    comparisons: [versus('rate', REGISTER, NODE, 1.5), versus('cpu', REGISTER, NODE)],
  },
  {
    name: 'tcp-light',
    title: '100 messages a second',
    metrics: { cpu: CPU },
    ...under('paced', 100, { seconds: 1, rounds: 5, warmUp: loadOf('echo', 1) }),
    comparisons: [versus('cpu', REGISTER, NODE, 0.5, 'CPU at 100 messages a second')],
  },
  {
    name: 'tcp-idle',
    title: 'An idle server',
    rounds: 3,
    metrics: { cpu: { unit: 'CPU µs/s', better: 'lower' } },
    measure: (contender) =>
      whileRunning(server(contender), async ({ line: port, pid }) => {
        await output(load('echo', port, 0.2, 1))
        await sleep(300)
        const before = cpuTime(pid)
        await sleep(1000)
        return { cpu: cpuTime(pid) - before }
      }),
    comparisons: [versus('cpu', REGISTER, NODE)],
  },
  {
    name: 'tcp-bulk',
    title: 'Bulk echo on one connection',
    metrics: { rate: { unit: 'MiB/s' } },
    ...under('bulk', 1, { per: 2 ** 20 }),
    comparisons: [versus('rate', REGISTER, NODE, 1)],
  },
  {
    name: 'tcp-churn',
    title: 'Connect, exchange 64 B and close',
    metrics: { rate: { unit: 'k connections/s' } },
    ...under('churn', 32),
    comparisons: [versus('rate', REGISTER, NODE, 1), versus('rate', TCP, NODE, 1)],
  },
  {
    name: 'tcp-memory',
    title: '10,000 idle sockets',
    rounds: 3,
    metrics: { resident: { unit: 'MiB resident', better: 'lower' } },
    measure: (contender) =>
      whileRunning(server(contender), ({ line: port, pid }) =>
        whileRunning(load('hold', port, 10, 10_000), () => ({ resident: residentMiB(pid) })),
      ),
    comparisons: [
      versus('resident', REGISTER, NODE, 0.95, 'Memory of 10,000 idle node:net sockets'),
      versus('resident', TCP, NODE, 1),
    ],
  },
]
