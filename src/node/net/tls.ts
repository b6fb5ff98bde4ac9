// Node runs TLS over one of our sockets as over any `Duplex`, through an adapter that knows nothing of connections.
import type { AddressInfo, Socket } from 'node:net'
import { errorCodes } from '../../bridge/error.js'
import { hasLoaded } from '../builtins.js'
import { HANDLE } from '../descriptor.js'

interface SecureSocket {
  _init(socket?: Socket, adapter?: { _handle: object }): void
  _parent: Socket | null
  connecting: boolean
  destroy(): void
  emit(event: string): void
}

function report(into: object, { address, family, port }: Partial<AddressInfo>): number {
  if (address === undefined) return errorCodes.ENOTCONN
  Object.assign(into, { address, family, port })
  return 0
}

/** Does what Node does for a socket of its own. */
function tie(secure: SecureSocket, socket: Socket, adapterHandle: object): void {
  Object.assign(adapterHandle, {
    ref: () => void socket.ref(),
    unref: () => void socket.unref(),
    setNoDelay: (enable: boolean) => void socket.setNoDelay(enable),
    setKeepAlive: (enable: boolean, seconds: number) => void socket.setKeepAlive(enable, seconds * 1000),
    getsockname: (into: object) => report(into, socket.address()),
    getpeername: (into: object) =>
      report(into, { address: socket.remoteAddress, family: socket.remoteFamily, port: socket.remotePort }),
  })
  // TLS has its own farewell to send after the peer's.
  socket.allowHalfOpen = true
  socket.once('close', () => secure.destroy())
  secure._parent = socket
  secure.connecting = socket.pending
  socket.once('connect', () => {
    secure.connecting = false
    secure.emit('connect')
  })
}

let isPrepared = false

/** Call when a socket is paused, which is the first thing that the adapter does. Loading TLS sooner would be slow. */
export function prepareForTls(): void {
  if (isPrepared || !hasLoaded('tls')) return
  isPrepared = true
  const prototype = process.getBuiltinModule('node:tls').TLSSocket.prototype as unknown as SecureSocket
  const { _init } = prototype
  prototype._init = function (socket, adapter) {
    _init.call(this, socket, adapter)
    if (socket && adapter && HANDLE in socket) tie(this, socket, adapter._handle)
  }
}
