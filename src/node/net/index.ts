import { original } from '../builtins.js'
import { dropIn } from '../drop-in.js'
import { callable, factoryOf } from '../legacy-class.js'
import { normalizeArguments } from './arguments.js'
import { servingOnLoop } from './server.js'
import { Socket as SocketClass, type SocketInit } from './socket.js'

const nodeNet = original('net')

const Socket = callable(SocketClass, nodeNet.Socket)
const Server = callable(servingOnLoop(nodeNet.Server), nodeNet.Server)

function connect(...args: unknown[]): SocketClass {
  const normalized = normalizeArguments<SocketInit & { timeout?: number }>(args)
  const [options] = normalized
  const socket = new SocketClass(options)
  if (options.timeout) socket.setTimeout(options.timeout)
  return socket.connect(normalized)
}

export = dropIn(nodeNet as typeof nodeNet & { Stream: unknown }, {
  Server,
  Socket,
  Stream: Socket,
  connect,
  createConnection: connect,
  createServer: factoryOf(() => Server),
})
