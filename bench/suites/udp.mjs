import { onBun, onNode, onNode20, unchanged, versus } from '../harness/contenders.mjs'
import { underLoad } from '../harness/load.mjs'
import { native, onClientCore, onServerCore, program } from '../harness/processes.mjs'

const { NODE, REGISTER } = unchanged('node:dgram')
const UDP = onNode('`Udp`', 'Udp')
const NODE_20 = onNode20(NODE)

export default [
  {
    name: 'udp-echo',
    title: 'UDP echo, 64 B',
    metrics: { rate: { unit: 'k round trips/s' } },
    ...underLoad(
      (contender) => onServerCore(program('udp-echo.cjs', contender)),
      (port, seconds) => onClientCore([native('udp-load'), port, `${seconds}`]),
    ),
    comparisons: [
      versus('rate', REGISTER, NODE, 1),
      versus('rate', UDP, NODE, 1),
      versus('rate', UDP, onBun('Bun.udpSocket'), 1),
      versus('rate', onNode20(REGISTER), NODE_20, 3),
      versus('rate', onNode20(UDP), NODE_20, 3),
    ],
  },
]
