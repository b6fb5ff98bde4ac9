// A net.Server that accepts on our loop. Node binds, and keeps its handle, so errors, addresses and sending the server
// to a child are its own. That handle is never polled: we listen on a duplicate of its descriptor.
import { channel } from 'node:diagnostics_channel'
import type { AddressInfo, BlockList, Server } from 'node:net'
import { outermost } from '../../bridge/at-load.js'
import type { UvError } from '../../bridge/error.js'
import { Pipe } from '../../handles/pipe.js'
import type { Stream } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { errnoError, reasonOf, statusOf } from '../errors.js'
import type { Placement } from '../placement.js'
import { descriptorOf } from './descriptor.js'
import { sharingPort } from './seam.js'
import { shadow } from './shadow.js'
import { type AnyFunction, findSymbol, isNodes, override, vetter, withReplaced } from './shape.js'
import { SocketHandle } from './socket-handle.js'
import { TcpSocketHandle } from './tcp-socket-handle.js'
import { Socket } from './socket.js'
import * as handles from './stream-handles.js'
import { type NodeHandle, OWNER } from './stream-handles.js'

export interface ServerInternals extends Server {
  _handle: NodeHandle | null
  _connections: number
  allowHalfOpen: boolean
  pauseOnConnect: boolean
  highWaterMark: number
  noDelay: boolean
  keepAlive: boolean
  /** In seconds. */
  keepAliveInitialDelay: number
  blockList?: BlockList
}

const isNodesOwnWay = vetter('net')
const serverSockets = channel('net.server.socket')
const TRANSFER = findSymbol(process.getBuiltinModule('node:net').Server.prototype, 'messaging_transfer_symbol')

function mayRefuse({ maxConnections, _connections, blockList }: ServerInternals, handle: SocketHandle): boolean {
  if (maxConnections != null && _connections >= maxConnections) return true
  if (!blockList || !(handle instanceof TcpSocketHandle)) return false
  const peer = {} as AddressInfo
  return handle.getpeername(peer) < 0 || blockList.check(peer.address, peer.family === 'IPv6' ? 'ipv6' : 'ipv4')
}

/** Makes the socket of a new connection. `refuse` is Node's own way with one, and decides where the server may refuse. */
function welcome(server: ServerInternals, handle: SocketHandle, refuse: (client: NodeHandle) => void): void {
  if (mayRefuse(server, handle)) {
    handle.placement.left('a connection', 'the server may refuse it')
    return refuse(handle.handBack())
  }
  // The engine counts those of an HTTP server.
  if (handle.placement.name === 'net') handle.placement.moved('a connection')
  const isTcp = handle instanceof TcpSocketHandle
  const { noDelay, keepAlive, keepAliveInitialDelay, highWaterMark } = server
  const socket = new Socket({
    handle,
    allowHalfOpen: server.allowHalfOpen,
    pauseOnCreate: server.pauseOnConnect,
    readable: true,
    writable: true,
    readableHighWaterMark: highWaterMark,
    writableHighWaterMark: highWaterMark,
    noDelay: isTcp && noDelay,
    keepAlive: isTcp && keepAlive,
    keepAliveInitialDelay: keepAliveInitialDelay * 1000,
  })
  handle.isLent = false
  if (isTcp && noDelay) handle.setNoDelay(true)
  if (isTcp && keepAlive) handle.setKeepAlive(true, keepAliveInitialDelay)
  server._connections++
  socket.server = socket._server = server
  server.emit('connection', socket)
  if (serverSockets.hasSubscribers) serverSockets.publish({ socket })
}

function socketHandleOn(placement: Placement, isTcp: boolean, source: Stream | number): SocketHandle {
  return outermost.runInAsyncScope(() => new (isTcp ? TcpSocketHandle : SocketHandle)(placement, isTcp, source))
}

function listenInstead(placement: Placement, handle: NodeHandle, backlog: number): void {
  const isTcp = handle instanceof handles.TCP
  const ours = isTcp ? new Tcp() : new Pipe()
  const toNode = (client: NodeHandle) => handle.onconnection(0, client)
  const onConnection = (error: UvError | null) => {
    if (error) return handle.onconnection(error.errno)
    const client = socketHandleOn(placement, isTcp, ours)
    if (isNodesOwnWay(handle.onconnection)) return welcome(handle[OWNER] as ServerInternals, client, toNode)
    // As a cluster's primary does, which passes each on.
    handBack('its connections are taken as native handles')
    toNode(client.handBack())
  }
  try {
    ours.openDuplicate(descriptorOf(handle)).listen(backlog, onConnection)
  } catch (error) {
    ours.close()
    throw error
  }
  if (!handle.hasRef()) ours.unref()
  const handBack = (reason: string, newBacklog = backlog) => {
    placement.handedBack('a listener', reason)
    ours.close()
    return handle.listen(newBacklog)
  }
  shadow(handle, ours, { listen: (given: number) => handBack('it was told to listen again', given) })

  const server = handle[OWNER] as ServerInternals & Record<symbol, AnyFunction>
  if (!TRANSFER) return
  override(server, {
    [TRANSFER]() {
      if (!ours.closing) handBack('it was sent to another thread')
      return Object.getPrototypeOf(server)[TRANSFER].call(server)
    },
  })
}

/** A primary sends a connection only when the last is acknowledged, so a worker gets at most one in each iteration. */
const TURNS_UNTIL_NEXT_CONNECTION = 32

/** A worker of a cluster listens on nothing. Its primary hands it each connection, as a handle of Node's. */
function adoptConnections(placement: Placement, server: ServerInternals, source: NodeHandle): void {
  const toNode = source.onconnection.bind(source)
  source.onconnection = (status, client) => {
    if (!client) return toNode(status)
    let ours
    try {
      ours = socketHandleOn(placement, client instanceof handles.TCP, descriptorOf(client))
    } catch (error) {
      placement.left('a connection', reasonOf(error))
      return toNode(status, client)
    }
    client.close()
    ours.holdReadsInThisIteration()
    ours.loop.bridge.native.shortenTurns(TURNS_UNTIL_NEXT_CONNECTION)
    welcome(server, ours, (refused) => toNode(0, refused))
  }
}

/** Where this fails, so does Node's own attempt. */
function bindSharing(server: ServerInternals, [address, port, , , , flags]: unknown[]): void {
  for (const host of address ? [address as string] : ['::', '0.0.0.0']) {
    const tcp = new Tcp()
    const options = { host, port: port as number, reusePort: true, ipv6Only: Boolean(flags) && host.includes(':') }
    if (statusOf(() => tcp.bind(options).getsockname()) < 0) {
      tcp.close()
      continue
    }
    const handle = handles.newNodeHandle(true, 'SERVER')
    const opened = tcp.giveUp(handle)
    if (opened < 0) throw errnoError(opened, 'open')
    server._handle = handle
    return
  }
}

/** Has Node's `_listen2` make the server listen, and has it accept on our loop. */
export function listenOnLoop(placement: Placement, nodes: AnyFunction, server: ServerInternals, args: unknown[]): void {
  if (sharingPort.has(server) && !server._handle) bindSharing(server, args)
  const setUp = () => nodes.apply(server, args)
  const instead = (listen: NodeHandle['listen']) =>
    function (this: NodeHandle, backlog: number): number {
      // libuv puts off the error of a bind until the next call.
      if (this[OWNER] !== server || (this.getsockname?.({}) ?? 0) < 0) return listen.call(this, backlog)
      try {
        listenInstead(placement, this, Math.max(backlog | 0, 0))
      } catch (error) {
        placement.left('a listener', reasonOf(error))
        return listen.call(this, backlog)
      }
      placement.moved('a listener')
      return 0
    }
  const [tcp, pipe] = [handles.TCP.prototype, handles.Pipe.prototype]
  withReplaced(tcp, 'listen', instead(tcp.listen), () => withReplaced(pipe, 'listen', instead(pipe.listen), setUp))
  const source = server._handle
  if (source && isNodes(source.listen, 'internal/cluster/child')) adoptConnections(placement, server, source)
}
