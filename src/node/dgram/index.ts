import { constructorOf, dropIn, factoryOf } from '../drop-in.js'
import { addDgramOptions } from '../internals/older-node.js'
import { seams } from '../moves.js'

const nodeDgram = process.getBuiltinModule('node:dgram')

const Socket = constructorOf(nodeDgram.Socket, {
  after(socket, [options]) {
    seams.recvStart.choose(socket)
    addDgramOptions(socket, options)
  },
})

export = dropIn(nodeDgram, { Socket, createSocket: factoryOf(() => Socket) })
