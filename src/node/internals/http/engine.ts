// Puts the engine between a listening server and its connections, in the place of Node's own listener.
import { placements } from '../../placement.js'
import { findSymbol } from '../shape.js'
import { giveToNode, loopHandleOf } from '../socket.js'
import { Connection } from './connection.js'
import { canRunTicks, common, type HttpServer, type HttpSocket, nodesListener } from './shape.js'
import './short-ways.js'
import { isTls } from './node-input.js'
import { type ConnectionsList, Tracker } from './tracker.js'

const trackers = new WeakMap<HttpServer, Tracker | undefined>()

function trackerOf(server: HttpServer): Tracker | undefined {
  if (!trackers.get(server)) {
    const list = server[findSymbol(server, 'http.server.connections')!] as ConnectionsList | undefined
    trackers.set(server, list && placements.http.attempt('a connection', () => new Tracker(list)))
  }
  return trackers.get(server)
}

function whyNotOurs(server: HttpServer, socket: HttpSocket): string | undefined {
  if (!canRunTicks) return 'ticks cannot be run between the parts of a request'
  if (socket.server !== server || !(loopHandleOf(socket) || isTls(socket)))
    return 'the program has supplied it, or taken its handle'
  const isTouched = socket.destroyed || socket.readableEncoding || socket.readableLength > 0
  if (isTouched || socket.listenerCount('data') + socket.listenerCount('readable') > 0)
    return 'the program reads it too'
  const isLenient = server.httpValidation
    ? server.httpValidation !== 'strict'
    : (server.insecureHTTPParser ?? common.isLenient())
  if (isLenient) return 'the parser is lenient'
  if (server.maxRequestsPerSocket) return 'maxRequestsPerSocket is set'
  return trackerOf(server) ? undefined : 'the server keeps no list of its connections'
}

function onConnection(this: HttpServer, socket: HttpSocket): void {
  const reason = whyNotOurs(this, socket)
  if (reason) {
    placements.http.left('a connection', reason)
    giveToNode(socket)
    return nodesListener.call(this, socket)
  }
  placements.http.moved('a connection')
  new Connection(this, socket, trackerOf(this)!)
}
// As with `once`, `listeners()` then shows Node's, and `off` removes ours by that name.
Object.assign(onConnection, { listener: nodesListener })

export function useEngine(server: object): void {
  const events = (server as HttpServer)._events
  for (const name of ['connection', 'secureConnection']) {
    const listeners = events[name]
    if (listeners === nodesListener) events[name] = onConnection
    else if (Array.isArray(listeners) && listeners.includes(nodesListener))
      listeners[listeners.indexOf(nodesListener)] = onConnection
  }
}
