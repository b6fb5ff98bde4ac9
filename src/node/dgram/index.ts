import { constructorOf, dropIn, factoryOf } from '../drop-in.js'
import { addDgramOptions } from '../internals/older-node.js'
import { datagrams, seams } from '../moves.js'

const nodeDgram = process.getBuiltinModule('node:dgram')

const Socket = constructorOf(nodeDgram.Socket, {
  after(socket, [options]) {
    seams.openUdp.choose(socket)
    seams.recvStart.choose(socket)
    datagrams()?.noteOrigin(socket)
    addDgramOptions(socket, options)
  },
})

export = dropIn(nodeDgram, { Socket, createSocket: factoryOf(() => Socket) })
