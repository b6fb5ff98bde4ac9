// A connection for the drop-ins. Unlike `Stream`, it holds no write back, and can give its descriptor to another owner
// at any moment, with nothing lost.
import type { AsyncResource } from 'node:async_hooks'
import { Buffer } from 'node:buffer'
import binding = require('../bridge/binding.js')
import { encode, type WritePart } from '../arguments/bytes.js'
import { nextTick, setImmediate } from '../bridge/at-load.js'
import { EventKind } from '../bridge/binding.js'
import { isRead } from '../bridge/bridge.js'
import { check, errorCodes } from '../bridge/error.js'
import { paceCollector } from '../bridge/pacing.js'
import { LIBUV_MINOR } from '../bridge/platform.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { type Bytes, lengthOf, maxByteLength, putBytes } from '../bridge/write-stage.js'
import { Handle } from './handle.js'
import type { Stream } from './stream.js'

/** @internal The outcome of a write or shutdown that goes on after the call. Otherwise it is 0 or an error number. */
export const UNDER_WAY = 1

/** @internal */
export const NO_TABLE = -1

const { directWrite, SLAB_READ_SIZE } = binding
const { EAGAIN, ECANCELED, EOF } = errorCodes

const READ_SIZE = 64 * 1024
/** Before other handles get their turn. */
const READS_PER_TURN = 32

/** A stream that fills its share of the slab is read on into this. A read that fills it takes it along as its chunk. */
let input = Buffer.allocUnsafeSlow(READ_SIZE)
/** What is being delivered from. A callback can turn the loop, and so have another stream read meanwhile. */
let lentInput: Buffer | undefined

const freeInput = () => (input === lentInput ? (input = Buffer.allocUnsafeSlow(READ_SIZE)) : input)

/** Text, and the parts of one write, are joined here. */
const output = Buffer.allocUnsafeSlow(256 * 1024)
/** Past this, copying a buffer costs more than telling the kernel of one more part. */
const MAX_COPIED = 16 * 1024
let outputUser: object | undefined

/** Programs on such a Node get 'end' from a peer that writes and resets, and may have no listener for 'error'. */
const HIDES_RESETS = process.platform === 'linux' && LIBUV_MINOR < 52

function setUp(key: number): void {
  binding.directUseOutput(key, output)
  if (HIDES_RESETS) binding.directHideResets(key)
}

/** Up to this size, a loop copies faster than making a view to copy from. */
const FEW_BYTES = 64

/** @internal A part of a read, in an `ArrayBuffer` of its own. */
export function chunkOf(bytes: Buffer, start: number, end: number): Buffer {
  const length = end - start
  paceCollector(length)
  if (bytes === input && length === READ_SIZE) {
    input = Buffer.allocUnsafeSlow(READ_SIZE)
    return bytes
  }
  const chunk = Buffer.allocUnsafeSlow(length)
  if (length > FEW_BYTES) chunk.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length))
  else for (let at = 0; at < length; at++) chunk[at] = bytes[start + at]
  return chunk
}

function withoutFirst(views: Uint8Array[], count: number): Uint8Array[] {
  return views.flatMap((view) => {
    const rest = view.subarray(Math.min(count, view.length))
    count -= view.length - rest.length
    return rest.length > 0 ? [rest] : []
  })
}

const copyOfOutput = (start: number, end: number) => new Uint8Array(output.subarray(start, end))

const totalLength = (views: Uint8Array[]) => views.reduce((sum, view) => sum + lengthOf(view), 0)

/** @internal Calls return libuv's error numbers. At most one write may be under way. */
export abstract class DirectStream extends Handle {
  bytesRead = 0
  bytesWritten = 0
  readonly #isTcp: boolean
  readonly #context: Request<typeof DirectStream.dispatch>
  #headContext: Request<typeof DirectStream.dispatch> | undefined
  #isReading = false
  #isGivenUp = false
  #holdsReads = false
  /** What has ended a read that had bytes before it. */
  #failure = 0
  /** What the kernel has answered to a `tryWhole` that it did not take whole. */
  #earlierOffer = 0
  #unwritten: Uint8Array[] | undefined

  /** Accepts from a listener, or duplicates a descriptor. Callbacks run in the asynchronous context of this call. */
  protected constructor(isTcp: boolean, source: Stream | number) {
    super()
    const { id } = this
    const { bridge } = this.loop
    if (outputUser !== bridge) setUp((outputUser = bridge).key)
    this.init((key) =>
      typeof source === 'number'
        ? check(binding.directOpen(key, id, isTcp, source), 'open')
        : check(binding.directAccept(key, id, isTcp, source.id), 'accept'),
    )
    this.#isTcp = isTcp
    this.#context = new HandleRequest(this, DirectStream.dispatch, isTcp ? 'TCPWRAP' : 'PIPEWRAP')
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
    const start = this.#headContext ? binding.httpReadStart : binding.streamReadStart
    const status = this.#holdsReads ? 0 : start(this.use('read'), this.id)
    // ENOTCONN: a read error is further on in this batch.
    this.#isReading = status === 0 || status === errorCodes.ENOTCONN
    return this.#isReading ? 0 : status
  }

  readStop(): number {
    if (this.#isReading) binding.streamReadStop(this.use('readStop'), this.id)
    this.#isReading = false
    return 0
  }

  /** For a stream that is made in Node's poll phase. Node would read it only after the immediates, and our turn may come before. */
  holdReadsInThisIteration(): void {
    this.#holdsReads = true
    setImmediate(() => {
      this.#holdsReads = false
      this.#restartReading()
    })
  }

  /** Has each read parsed as an HTTP head. Returns the context, made of this call's, in which input then arrives. */
  readHeads(contextType: string): AsyncResource {
    this.#switchReading(new HandleRequest(this, DirectStream.dispatch, contextType))
    return this.#headContext!
  }

  stopReadingHeads(): void {
    this.#switchReading(undefined)
  }

  #switchReading(headContext: Request<typeof DirectStream.dispatch> | undefined): void {
    this.#headContext = headContext
    this.#restartReading()
  }

  #restartReading(): void {
    if (this.#isReading && this.readStop() === 0) this.readStart()
  }

  prefetch(): number {
    return (this.#headContext ?? this.#context).callback === DirectStream.dispatch ? 1 : 0
  }

  /** A record that filled its part of the slab is repeated, and each repeat reads on. */
  #onRead(kind: EventKind, status: number, offset: number): void {
    const { bridge } = this.loop
    if (bridge.repeats > 0) return this.#readOn(0)
    if (status < 0) return this.#endInput(status)
    if (status < SLAB_READ_SIZE || !this.#isReading) {
      const tableAt = kind === EventKind.ReadWithHead ? ((offset + status + 7) >> 3) * 2 : NO_TABLE
      return this.#takeInput(bridge.slab.bytes, offset, offset + status, tableAt)
    }
    bridge.slab.bytes.copy(freeInput(), 0, offset, offset + status)
    this.#readOn(status)
  }

  #readOn(filled: number): void {
    if (!this.#isReading && !this.#failure) return
    const { bridge } = this.loop
    const count =
      this.#failure || binding.streamTryRead(bridge.key, this.id, filled > 0 ? input.subarray(filled) : freeInput())
    const [length, hasEnded] = [filled + Math.max(count, 0), count < 0 && count !== EAGAIN]
    this.#failure = hasEnded && length > 0 ? count : 0
    if (this.#failure || (length === READ_SIZE && bridge.repeats < READS_PER_TURN - 1)) bridge.repeatRecord()
    if (length === 0) return hasEnded ? this.#endInput(count) : undefined
    const outer = lentInput
    try {
      this.#takeInput((lentInput = input), 0, length)
    } finally {
      lentInput = outer
    }
  }

  #takeInput(bytes: Buffer, start: number, end: number, tableAt = NO_TABLE): void {
    this.bytesRead += end - start
    this.onInput(bytes, start, end, tableAt)
  }

  #endInput(status: number): void {
    // Unlike an error, the end can be read again.
    if (status === EOF && !this.#isReading) return
    this.readStop()
    this.onInputEnd(status)
  }

  write(data: Bytes, encoding?: BufferEncoding): number {
    return fits(data, 0)
      ? this.#send(putBytes(output, 0, data, encoding))
      : this.#sendAround(encode(data, encoding), 0, 0)
  }

  writeParts(parts: readonly WritePart[]): number {
    let length = 0
    let large: Uint8Array | undefined
    let placeOfLarge = 0
    for (const { chunk, encoding } of parts) {
      if (fits(chunk, length)) length += putBytes(output, length, chunk, encoding)
      else if (large || typeof chunk === 'string')
        return this.#sendViews(parts.map((part) => encode(part.chunk, part.encoding)))
      else [large, placeOfLarge] = [chunk, length]
    }
    return large ? this.#sendAround(large, placeOfLarge, length) : this.#send(length)
  }

  /**
   * Offers the kernel `body` between two Latin-1 texts, and returns whether it took all. If not, the same bytes must be
   * written next, and what it did take is left out of them then.
   */
  tryWhole(before: string, body: Bytes, after: string): boolean {
    if (!fits(body, before.length + after.length)) return false
    let length = before ? output.write(before, 0, 'latin1') : 0
    if (body.length > 0) length += putBytes(output, length, body)
    if (after) length += output.write(after, length, 'latin1')
    const taken = this.#offerOutput(length)
    if (taken === length) this.bytesWritten += length
    else this.#earlierOffer = taken
    return taken === length
  }

  #offerOutput(length: number): number {
    return this.closing ? errorCodes.EBADF : directWrite(this.loop.bridge.key, this.id, length)
  }

  #send(length: number): number {
    const taken = this.#earlierOffer || this.#offerOutput(length)
    return this.#afterOffer(length, taken) ?? this.#enqueue([copyOfOutput(Math.max(taken, 0), length)])
  }

  /** Sends `length` bytes of the output with `large` put in at `place`, as for a chunk in its framing. */
  #sendAround(large: Uint8Array, place: number, length: number): number {
    const taken =
      this.#earlierOffer ||
      (this.closing ? errorCodes.EBADF : binding.directWriteAround(this.loop.bridge.key, this.id, length, place, large))
    return (
      this.#afterOffer(length + lengthOf(large), taken) ??
      this.#enqueue(withoutFirst([copyOfOutput(0, place), large, copyOfOutput(place, length)], Math.max(taken, 0)))
    )
  }

  #sendViews(views: Uint8Array[]): number {
    const taken =
      this.#earlierOffer ||
      (this.closing ? errorCodes.EBADF : binding.streamTryWrite(this.loop.bridge.key, this.id, views))
    return this.#afterOffer(totalLength(views), taken) ?? this.#enqueue(withoutFirst(views, Math.max(taken, 0)))
  }

  /** The write's status, unless a part of it has to wait. */
  #afterOffer(length: number, taken: number): number | undefined {
    this.bytesWritten += length
    this.#earlierOffer = Math.max(taken - length, 0)
    if (taken >= length) return 0
    return taken < 0 && taken !== EAGAIN ? taken : undefined
  }

  #enqueue(views: Uint8Array[]): number {
    const status = binding.streamWrite(this.use('write'), this.id, views, 1)
    if (status < 0) return status
    this.#unwritten = views
    return UNDER_WAY
  }

  /** Has a write that is done end in the pending phase, as one that had to wait. */
  endLater(): number {
    return this.#enqueue([new Uint8Array()])
  }

  protected shutDown(): number {
    return this.closing ? errorCodes.ENOTCONN : binding.streamShutdown(this.use('shutdown'), this.id) || UNDER_WAY
  }

  /** What the write under way would report if the stream were closed now. */
  protected get statusIfClosed(): number {
    const isLost = this.#unwritten && binding.streamHasLostWrites(this.loop.bridge.key, this.id)
    return isLost || this.writeQueueSize > 0 ? ECANCELED : 0
  }

  /**
   * Has `taker` open the descriptor, and closes the handle. Returns the status of that, and what it had yet to write.
   * Input that the loop has read already is still delivered, in the next tick.
   */
  protected giveUp(taker: { open(fd: number): number }): { opened: number; unwritten: Buffer } {
    const views = this.#unwritten ?? []
    const unwritten = Buffer.concat(withoutFirst(views, totalLength(views) - this.writeQueueSize))
    this.bytesWritten -= unwritten.length
    const { bridge } = this.loop
    const [status, offset] = bridge.takeRead(this.id) ?? [EOF]
    const chunk = status > 0 && chunkOf(bridge.slab.bytes, offset, offset + status)
    if (status !== EOF) nextTick(() => (chunk ? this.#takeInput(chunk, 0, status) : this.onInputEnd(status)))
    this.#isGivenUp = true
    // In one step, as in `Stream.giveUp`.
    const opened = taker.open(binding.streamGiveUp(this.peek('close'), this.id))
    super.close()
    return { opened, unwritten }
  }

  /**
   * The bytes are valid only during the call, which may come once more after `readStop`. `tableAt` is the word of the
   * slab at which they stand parsed as a head.
   */
  protected abstract onInput(bytes: Buffer, start: number, end: number, tableAt: number): void
  protected abstract onInputEnd(status: number): void
  protected abstract onWritten(status: number): void
  protected abstract onShutDown(): void

  private static dispatch(stream: DirectStream, kind: EventKind, status: number, offset: number): void {
    if (isRead(kind)) return stream.#onRead(kind, status, offset)
    if (kind === EventKind.ShutDown) return stream.onShutDown()
    stream.#unwritten = undefined
    stream.onWritten(status)
  }

  protected override onEvent(kind: EventKind, status: number, offset: number): void {
    const isWanted = !this.closing || (this.#isGivenUp && isRead(kind))
    if (isWanted) this.loop.bridge.call((status > 0 && this.#headContext) || this.#context, this, kind, status, offset)
  }

  protected override release(): void {
    this.#isReading = false
    this.#unwritten = undefined
  }
}

function fits(data: Bytes, at: number): boolean {
  return at + maxByteLength(data) <= output.length && (typeof data === 'string' || data.length <= MAX_COPIED)
}
