// What Node's net.Socket has in place of its native handle while it runs on our loop.
import type { Socket } from 'node:net'
import type { WritePart } from '../../arguments/bytes.js'
import { nextTick } from '../../bridge/at-load.js'
import binding = require('../../bridge/binding.js')
import { errorCodes } from '../../bridge/error.js'
import { Request } from '../../bridge/request.js'
import type { Bytes } from '../../bridge/write-stage.js'
import { chunkOf, DirectStream, UNDER_WAY } from '../../handles/direct-stream.js'
import type { Stream } from '../../handles/stream.js'
import { errnoError, loopError } from '../errors.js'
import type { Placement } from '../placement.js'
import { type StandsIn, showInActiveResources } from './active-resources.js'
import { type AnyFunction, NODE_MAJOR, override, vetter } from './shape.js'
import { ASYNC_ID, HANDLE, newNodeHandle, type NodeHandle, NodeSocket, OWNER } from './stream-handles.js'

export type WriteCallback = (error?: Error | null) => void

export interface Owner extends Socket {
  [key: symbol]: unknown
  _readableState: { length: number } & Record<
    'ended' | 'flowing' | 'reading' | 'dataEmitted' | 'decoder' | 'awaitDrainWriters',
    unknown
  >
  _writableState: { length: number }
  _events: Record<string, unknown>
  _unrefTimer(): void
  _writeGeneric(isList: boolean, data: Bytes | WritePart[], encoding: string, callback: WriteCallback): unknown
}

interface ShutdownRequest {
  handle: object
  oncomplete(status: number): void
}

/** Takes input without a chunk being made for it. The bytes are valid only during the call. */
export interface Sink {
  readonly takesInput: boolean
  prefetch(): number
  /** The socket has Node's handle now, which has yet to read. */
  onHandBack(): void
  takeInput(bytes: Buffer, start: number, end: number, tableAt: number): void
}

/** Marks the prototype of a socket on our loop. */
export const OURS = Symbol('uvium')

const isNodesPush = vetter('internal/streams/readable')

/** Whether `push` would do no more than emit a chunk, and spend a tick on finding that reading goes on. */
function onlyPassesOn(socket: Owner): boolean {
  const state = socket._readableState
  const isSteady = state.flowing && state.reading && state.dataEmitted && state.length === 0
  const hasListener = socket._events.data !== undefined
  return Boolean(isSteady) && !state.decoder && !state.awaitDrainWriters && hasListener && isNodesPush(socket.push)
}

showInActiveResources()

export class SocketHandle extends DirectStream {
  [key: symbol]: unknown
  /** Node's note of whether it has asked for reads. */
  reading = false
  onread: unknown
  /** Set while Node's own socket code runs, which may see this object. Others must get a native handle. */
  isLent = true
  sink: Sink | undefined
  readonly placement: Placement
  #write: Request<WriteCallback> | undefined
  #backlogAtLastLook = 0
  #shutdown: Request<ShutdownRequest> | undefined

  constructor(placement: Placement, isTcp: boolean, source: Stream | number) {
    super(isTcp, source)
    this.placement = placement
  }

  private get owner(): Owner {
    return this[OWNER] as Owner
  }

  get standsIn(): StandsIn {
    return { name: this.type === 'tcp' ? 'TCPSocketWrap' : 'PipeWrap', owner: this.owner }
  }

  get fd(): number {
    return binding.handleFileno(this.loop.bridge.key, this.id)
  }

  getAsyncId(): number {
    return this.context.asyncId()
  }

  override prefetch(): number {
    const socket = this.owner as Owner | undefined
    if (!socket) return 0
    const buffered = socket._readableState.length | socket._writableState.length
    return super.prefetch() | buffered | (socket._events.data ? 1 : 0) | (this.sink?.prefetch() ?? 0)
  }

  protected override onInput(bytes: Buffer, start: number, end: number, tableAt: number): void {
    if (this.sink?.takesInput) return this.sink.takeInput(bytes, start, end, tableAt)
    const socket = this.owner
    const chunk = chunkOf(bytes, start, end)
    socket._unrefTimer()
    if (onlyPassesOn(socket)) return void socket.emit('data', chunk)
    if (!socket.push(chunk)) this.stopReading()
  }

  protected override onInputEnd(status: number): void {
    const socket = this.owner
    socket._unrefTimer()
    if (status !== errorCodes.EOF) return void socket.destroy(loopError(status, 'read'))
    socket.push(null)
    socket.read(0)
  }

  stopReading(): void {
    this.reading = false
    this.readStop()
  }

  /** Ends a write of `size` bytes to which `write` or `writeParts` has given this status. */
  settle(status: number, size: number, callback: WriteCallback): void {
    if (status === 0) return callback()
    if (status < 0) return callback(errnoError(status, 'write'))
    this.#write = new Request(callback, 'WRITEWRAP')
    this.#backlogAtLastLook = size
  }

  protected override onWritten(status: number): void {
    const [write, socket] = [this.#write!, this.owner]
    this.#write = undefined
    this.#backlogAtLastLook = 0
    const hasFailed = status < 0 && !(socket.destroyed && NODE_MAJOR < 22)
    if (!hasFailed && !socket.destroyed) socket._unrefTimer()
    this.loop.bridge.call(write, hasFailed ? loopError(status, 'write') : null)
    write.emitDestroy()
  }

  /** Whether a long write has come further since the last time that this was asked. */
  hasProgressed(): boolean {
    const before = this.#backlogAtLastLook
    return before > 0 && before !== (this.#backlogAtLastLook = this.writeQueueSize)
  }

  shutdown(request: ShutdownRequest): number {
    const status = this.shutDown()
    if (status !== UNDER_WAY) return status
    this.#shutdown = new Request(request, 'SHUTDOWNWRAP')
    return 0
  }

  protected override onShutDown(): void {
    const shutdown = this.#shutdown!
    this.#shutdown = undefined
    shutdown.runInAsyncScope(shutdown.callback.oncomplete, shutdown.callback, 0)
    shutdown.emitDestroy()
  }

  override close(callback?: () => void): void {
    if (this.closing) return super.close(callback)
    const writeStatus = this.statusIfClosed
    super.close()
    // Node's closing phase runs the latest first.
    this.#inClosingPhase(() => {
      this.context.emitDestroy()
      callback?.()
    })
    if (this.#shutdown) this.#inClosingPhase(() => this.onShutDown())
    if (this.#write) this.#inClosingPhase(() => this.onWritten(writeStatus))
  }

  /** An unopened handle of Node's takes the callback there, in order with those of its other handles. */
  #inClosingPhase(callback: () => void): void {
    this.#newNodeHandle().close(callback)
  }

  #newNodeHandle(): NodeHandle {
    return this.context.runInAsyncScope(newNodeHandle, undefined, this.type === 'tcp')
  }

  /** Puts the descriptor into a native handle, which carries on all that the socket has asked for, if there is one yet. */
  handBack(): NodeHandle {
    const socket = this.owner
    const handle = this.#newNodeHandle()
    const [wasReading, write, shutdown] = [this.isReading, this.#write, this.#shutdown]
    const { opened, unwritten } = this.giveUp(handle)
    if (opened < 0) throw errnoError(opened, 'open')
    this.context.emitDestroy()
    if (!socket) return handle
    Object.assign(handle, { [OWNER]: socket, onread: this.onread, reading: this.reading })
    for (const counter of ['bytesRead', 'bytesWritten'] as const) continueCount(handle, counter, this)
    // A prototype of the program's own stays.
    if (Object.hasOwn(Object.getPrototypeOf(socket), OURS)) Object.setPrototypeOf(socket, NodeSocket.prototype)
    Object.assign(socket, { [HANDLE]: handle, [ASYNC_ID]: handle.getAsyncId() })
    this.sink?.onHandBack()
    if (!this.hasRef) handle.unref()
    if (wasReading) handle.readStart()
    write?.runInAsyncScope(continueWrite, undefined, socket, unwritten, write.callback)
    shutdown?.runInAsyncScope(continueShutdown, undefined, handle, shutdown.callback)
    for (const request of [write, shutdown]) request?.emitDestroy()
    return handle
  }
}

/** It must not call back inside whatever has asked for the handle. */
function continueWrite(socket: Owner, unwritten: Buffer, callback: WriteCallback): void {
  let isInside = true
  socket._writeGeneric(false, unwritten, 'buffer', (error) =>
    isInside ? nextTick(callback, error ?? null) : callback(error),
  )
  isInside = false
}

function continueShutdown(handle: NodeHandle, request: ShutdownRequest): void {
  if (handle.shutdown(Object.assign(request, { handle })) !== 0) nextTick(() => request.oncomplete(0))
}

// Node's own code gets to these only if the program has given the socket another prototype.
for (const name of 'writev writeBuffer writeAsciiString writeLatin1String writeUcs2String writeUtf8String'.split(' ')) {
  override(SocketHandle.prototype, {
    [name](this: SocketHandle, request: object | null, ...args: unknown[]) {
      this.placement.handedBack('a socket', 'its prototype was replaced')
      const handle = this.handBack()
      return (Reflect.get(handle, name) as AnyFunction).call(
        handle,
        request && Object.assign(request, { handle }),
        ...args,
      )
    },
  })
}

function continueCount(handle: NodeHandle, name: 'bytesRead' | 'bytesWritten', before: SocketHandle): void {
  const own = () => Reflect.get(Object.getPrototypeOf(handle), name, handle) as number
  Object.defineProperty(handle, name, { configurable: true, get: () => before[name] + own() })
}
