import { constructorOf, dropIn, factoryOf } from '../drop-in.js'
import { addDgramOptions } from '../internals/older-node.js'
import { seams } from '../moves.js'
import { placements } from '../placement.js'

const nodeDgram = process.getBuiltinModule('node:dgram')

const datagrams = placements.dgram.lazily(
  'a socket',
  () => require('../internals/datagrams.js') as typeof import('../internals/datagrams.js'),
)

const Socket = constructorOf(nodeDgram.Socket, {
  after(socket, [options]) {
    seams.openUdp.choose(socket)
    seams.recvStart.choose(socket)
    datagrams()?.noteOrigin(socket)
    addDgramOptions(socket, options)
  },
})

export = dropIn(nodeDgram, { Socket, createSocket: factoryOf(() => Socket) })
