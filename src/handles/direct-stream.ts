// A connection for the drop-ins. Unlike `Stream`, it reads nothing ahead and holds no write back, so all that is unread
// is in the kernel, and the descriptor can go to another owner at any moment.
import binding = require('../bridge/binding.js')
import { encode } from '../arguments/bytes.js'
import { EventKind } from '../bridge/binding.js'
import { check, errorCodes } from '../bridge/error.js'
import { Request } from '../bridge/request.js'
import { type Bytes, maxByteLength } from '../bridge/write-stage.js'
import { Handle } from './handle.js'
import type { Stream } from './stream.js'

/** @internal One part of a write, in the shape that `Writable` buffers. */
export interface WritePart {
  chunk: Bytes
  encoding?: BufferEncoding
}

/** @internal The outcome of a write or shutdown that goes on after the call. Otherwise it is 0 or an error number. */
export const UNDER_WAY = 1

const { directRead, directWrite } = binding
const { EAGAIN, ECANCELED } = errorCodes

/** Text, and the parts of one write, are joined here. */
const output = Buffer.allocUnsafeSlow(256 * 1024)
/** Past this, copying a buffer costs more than telling the kernel of one more part. */
const MAX_COPIED = 16 * 1024
/** V8 keeps a buffer up to this size in its heap, and would have to move it out for native code. */
const MAX_IN_HEAP = 64

function withoutFirst(views: Uint8Array[], count: number): Uint8Array[] {
  return views.flatMap((view) => {
    const rest = view.subarray(Math.min(count, view.length))
    count -= view.length - rest.length
    return rest.length > 0 ? [rest] : []
  })
}

const lengthOf = (views: Uint8Array[]) => views.reduce((sum, view) => sum + view.length, 0)

/** @internal Calls return libuv's error numbers. At most one write may be under way. */
export abstract class DirectStream extends Handle {
  bytesRead = 0
  bytesWritten = 0
  readonly #isTcp: boolean
  readonly #context: Request<typeof DirectStream.dispatch>
  #isReading = false
  #unwritten: Uint8Array[] | undefined

  /** Accepts from a listener, or duplicates a descriptor. Callbacks run in the asynchronous context of this call. */
  protected constructor(isTcp: boolean, source: Stream | number) {
    super()
    const { id } = this
    this.init((key) =>
      typeof source === 'number'
        ? check(binding.directOpen(key, id, isTcp, source), 'open')
        : check(binding.directAccept(key, id, isTcp, source.id), 'accept'),
    )
    this.#isTcp = isTcp
    this.#context = new Request(DirectStream.dispatch, isTcp ? 'TCPWRAP' : 'PIPEWRAP')
  }

  override get type(): 'tcp' | 'pipe' {
    return this.#isTcp ? 'tcp' : 'pipe'
  }

  get isReading(): boolean {
    return this.#isReading
  }

  get writeQueueSize(): number {
    return this.#unwritten ? binding.streamWriteQueueSize(this.loop.bridge.key, this.id) : 0
  }

  protected get context(): Request<unknown> {
    return this.#context
  }

  readStart(): number {
    if (this.#isReading || this.closing) return 0
    const status = binding.directReadStart(this.use('read'), this.id)
    this.#isReading = status === 0
    return status
  }

  readStop(): number {
    if (this.#isReading) binding.streamReadStop(this.use('readStop'), this.id)
    this.#isReading = false
    return 0
  }

  /** For `onReadable`. Returns a count, 0 if there is nothing after all, or the error with which reading has stopped. */
  protected read(into: Uint8Array): number {
    const count = directRead(this.loop.bridge.key, this.id, into)
    if (count > 0) this.bytesRead += count
    else if (count === EAGAIN) return 0
    else this.#isReading = false
    return count
  }

  write(data: Bytes, encoding?: BufferEncoding): number {
    if (typeof data !== 'string' && data.length > MAX_IN_HEAP) return this.#send(data, data.length)
    if (maxByteLength(data) > output.length) return this.#sendViews([encode(data, encoding)])
    return this.#send(output, put(data, encoding, 0))
  }

  writeParts(parts: readonly WritePart[]): number {
    let length = 0
    for (const { chunk, encoding } of parts) {
      if (length + maxByteLength(chunk) > output.length || (typeof chunk !== 'string' && chunk.length > MAX_COPIED)) {
        return this.#sendViews(parts.map((part) => encode(part.chunk, part.encoding)))
      }
      length += put(chunk, encoding, length)
    }
    return this.#send(output, length)
  }

  #send(bytes: Uint8Array, length: number): number {
    this.bytesWritten += length
    const taken = this.closing ? errorCodes.EBADF : directWrite(this.loop.bridge.key, this.id, bytes, length)
    if (taken === length) return 0
    if (taken < 0 && taken !== EAGAIN) return taken
    const rest = bytes.subarray(Math.max(taken, 0), length)
    return this.#enqueue([bytes === output ? new Uint8Array(rest) : rest])
  }

  #sendViews(views: Uint8Array[]): number {
    const length = lengthOf(views)
    this.bytesWritten += length
    const taken = this.closing ? errorCodes.EBADF : binding.streamTryWrite(this.loop.bridge.key, this.id, views)
    if (taken === length) return 0
    return taken < 0 && taken !== EAGAIN ? taken : this.#enqueue(withoutFirst(views, Math.max(taken, 0)))
  }

  #enqueue(views: Uint8Array[]): number {
    const status = binding.streamWrite(this.use('write'), this.id, views, 1)
    if (status < 0) return status
    this.#unwritten = views
    return UNDER_WAY
  }

  protected shutDown(): number {
    return this.closing ? errorCodes.ENOTCONN : binding.streamShutdown(this.use('shutdown'), this.id) || UNDER_WAY
  }

  /** What the write under way would report if the stream were closed now. */
  protected get statusIfClosed(): number {
    return this.writeQueueSize > 0 ? ECANCELED : 0
  }

  /** Closes the handle without another callback, and returns its open descriptor and what it had yet to write. */
  protected giveUp(): { fd: number; unwritten: Buffer } {
    const views = this.#unwritten ?? []
    const unwritten = Buffer.concat(withoutFirst(views, lengthOf(views) - this.writeQueueSize))
    this.bytesWritten -= unwritten.length
    const fd = binding.streamGiveUp(this.peek('close'), this.id)
    super.close()
    return { fd, unwritten }
  }

  protected abstract onReadable(): void
  protected abstract onWritten(status: number): void
  protected abstract onShutDown(): void

  private static dispatch(stream: DirectStream, kind: EventKind, status: number): void {
    if (kind === EventKind.Readable) return stream.onReadable()
    if (kind === EventKind.ShutDown) return stream.onShutDown()
    stream.#unwritten = undefined
    stream.onWritten(status)
  }

  protected override onEvent(kind: EventKind, status: number): void {
    const isWanted = kind === EventKind.Readable ? this.#isReading : !this.closing
    if (isWanted) this.loop.bridge.call(this.#context, this, kind, status)
  }

  protected override release(): void {
    this.#isReading = false
    this.#unwritten = undefined
  }
}

function put(data: Bytes, encoding: BufferEncoding | undefined, at: number): number {
  if (typeof data === 'string') return output.write(data, at, encoding)
  if (data.length > 0) output.set(data, at)
  return data.length
}
