// A net.Socket on our loop. It runs Node's own code, but for the last step of a write. When anything else reads its
// `_handle`, the descriptor goes back to Node, and it is a plain net.Socket from then on.
import type { Server } from 'node:net'
import type { WritePart } from '../../arguments/bytes.js'
import type { Bytes } from '../../bridge/write-stage.js'
import { type AnyFunction, expect, expectMethods, MAX_PARTS, type Members, vetter } from './shape.js'
import { OURS, type Owner, SocketHandle, type WriteCallback } from './socket-handle.js'
import { HANDLE, NodeSocket } from './stream-handles.js'

interface Internals extends Owner {
  server: Server | null
  _server: object | null
  _writableState: { length: number; corked: number; writing: boolean }
  _onTimeout(): void
}

const nodes = NodeSocket.prototype as unknown as Internals & Members
expectMethods(nodes, 'net.Socket', '_writeGeneric _onTimeout _unrefTimer _getpeername _getsockname')
expect(Object.getOwnPropertyDescriptor(nodes, '_handle')?.get, 'accessor net.Socket._handle')
const [isNodesWrite, isNodesTimeout] = [vetter('net'), vetter('net')]

/** Undefined once the socket is destroyed or Node's. */
export function loopHandleOf(socket: object): SocketHandle | undefined {
  const handle = (socket as Internals)[HANDLE]
  return handle instanceof SocketHandle ? handle : undefined
}

/**
 * The same, for members that Node's constructor uses. A socket changes its shape with each step of that, and V8 would
 * then look the handle up the slow way in every write.
 */
function handleInAnyShape(socket: object): SocketHandle | undefined {
  const handle = (socket as Internals)[HANDLE]
  return handle instanceof SocketHandle ? handle : undefined
}

const [isNodesStreamWrite, isNodesWriteOne, isNodesWriteMany] = [
  vetter('internal/streams/writable'),
  vetter('net'),
  vetter('net'),
]

/** Whether a write would go straight to the handle now, with no patch on its way. */
export function writesAsNode(given: object): boolean {
  const socket = given as Internals
  const state = socket._writableState
  if (state.length > 0 || state.corked > 0 || state.writing || !socket.writable) return false
  return (
    isNodesStreamWrite(socket.write) &&
    isNodesWriteOne(socket._write) &&
    isNodesWriteMany(socket._writev) &&
    isNodesWrite(nodes._writeGeneric)
  )
}

/** Gives the descriptor to Node, unless it has it already. Without a reason, the caller counts that. */
export function giveToNode(socket: object, reason?: string): void {
  const ours = loopHandleOf(socket)
  if (!ours || ours.closing) return
  if (reason) ours.placement.handedBack('a socket', reason)
  ours.handBack()
}

export class Socket extends (NodeSocket as unknown as new (options: object) => Internals) {
  get _handle(): unknown {
    if (handleInAnyShape(this)?.isLent === false) giveToNode(this, 'its native handle was asked for')
    return this[HANDLE]
  }

  set _handle(handle: unknown) {
    if (handleInAnyShape(this)?.isLent === false) giveToNode(this, 'its handle was replaced')
    this[HANDLE] = handle
  }

  override _writeGeneric(
    isList: boolean,
    data: Bytes | WritePart[],
    encoding: string,
    callback: WriteCallback,
  ): unknown {
    if (!isNodesWrite(nodes._writeGeneric)) giveToNode(this, 'net.Socket.prototype._writeGeneric is patched')
    const handle = loopHandleOf(this)
    if (!handle) return super._writeGeneric(isList, data, encoding, callback)
    this._unrefTimer()
    const before = handle.bytesWritten
    const status = isList
      ? handle.writeParts(data as WritePart[])
      : handle.write(data as Bytes, encoding as BufferEncoding)
    // Node ends such a write in a later phase, so a source that never pauses lets the loop go round.
    const endsLater = status === 0 && isList && data.length > MAX_PARTS
    return handle.settle(endsLater ? handle.endLater() : status, handle.bytesWritten - before, callback)
  }

  override _onTimeout(): void {
    const handle = loopHandleOf(this)
    if (!handle || !isNodesTimeout(nodes._onTimeout)) super._onTimeout()
    else if (handle.hasProgressed()) this._unrefTimer()
    else this.emit('timeout')
  }
}
Object.defineProperties(Socket.prototype, { constructor: { value: NodeSocket }, [OURS]: { value: true } })

/** Runs a member of Node's class, as it is at the time, with our handle in view. */
function lending(run: AnyFunction): AnyFunction {
  return function (...args) {
    const handle = handleInAnyShape(this as object)
    if (!handle || handle.isLent) return run.apply(this, args)
    handle.isLent = true
    try {
      return run.apply(this, args)
    } finally {
      handle.isLent = false
    }
  }
}

// A member that is not named here, as in a later Node, hands the socket back if it needs the handle.
const LENT = `_read _final _destroy _getpeername _getsockname setNoDelay setKeepAlive setTypeOfService getTypeOfService
  ref unref pending bufferSize bytesRead _bytesDispatched`

for (const name of LENT.split(/\s+/)) {
  const descriptor = Object.getOwnPropertyDescriptor(nodes, name)
  if (!descriptor) continue
  if (descriptor.get) {
    descriptor.get = lending(function () {
      return Reflect.get(nodes, name, this)
    })
  } else {
    descriptor.value = lending(function (...args) {
      return (nodes[name] as AnyFunction).apply(this, args)
    })
  }
  Object.defineProperty(Socket.prototype, name, descriptor)
}
