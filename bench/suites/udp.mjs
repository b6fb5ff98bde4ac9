import { onNodes, versus } from '../harness/compare.mjs'
import { CPU, underLoad } from '../harness/load.mjs'
import { native, onClientCore, onServerCore, program } from '../harness/processes.mjs'

export default [
  {
    name: 'udp-echo',
    title: 'UDP echo, 64 B',
    metrics: { rate: { unit: 'k round trips/s' }, cpu: CPU },
    contenders: [...onNodes('node:dgram', 'Udp', 'uvium/dgram'), { runtime: 'Bun', api: 'Bun.udpSocket' }],
    ...underLoad(
      (contender) => onServerCore(program('udp-echo.cjs', contender)),
      (port, seconds) => onClientCore([native('udp-load'), port, `${seconds}`]),
    ),
    targets: [
      ...versus('rate', 'Udp', 'node:dgram', 3),
      { metric: 'rate', ours: 'Udp, Node 20', theirs: 'Bun.udpSocket, Bun', ratio: 1 },
      ...versus('rate', 'uvium/dgram', 'node:dgram', 2),
    ],
  },
]
