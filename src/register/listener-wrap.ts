// Node's HTTP server replaces `on` of each socket with a wrapper, which reads `net.Socket` for every request. Under
// `register` that takes a look at the stack. The wrapper matters only for the two events that start reading.
import { subscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'

type On = (this: Wrapped, event: string, listener: () => void) => unknown
const WRAPPER = Symbol('uvium.wrapper')

interface Wrapped {
  on: On
  [WRAPPER]: On
}

const on: On = function (event, listener) {
  if (event === 'data' || event === 'readable') return this[WRAPPER](event, listener)
  return (Object.getPrototypeOf(this) as EventEmitter).on.call(this, event, listener)
}

subscribe('http.server.request.start', (message) => {
  const { socket } = message as { socket: Wrapped }
  if (socket.on === on || socket.on.name !== 'socketListenerWrap') return
  socket[WRAPPER] = socket.on
  socket.on = on
})
