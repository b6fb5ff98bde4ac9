import { original } from '../builtins.js'
import { isClusterWorker } from '../cluster.js'
import { dropIn } from '../drop-in.js'
import { callable, factoryOf } from '../legacy-class.js'
import { Socket as SocketClass } from './socket.js'

const nodeDgram = original('dgram')
const Socket = isClusterWorker() ? nodeDgram.Socket : callable(SocketClass, nodeDgram.Socket)

export = dropIn(nodeDgram, { Socket, createSocket: factoryOf(() => Socket as typeof SocketClass) })
