import binding = require('../bridge/binding.js')
import { Direction, EventKind, type PendingType } from '../bridge/binding.js'
import { invalidType, invalidValue } from '../arguments/errors.js'
import { PULL_SIZE, pullChunk } from '../bridge/chunks.js'
import { HandleRequest, Request, RequestQueue } from '../bridge/request.js'
import { type Bytes, MAX_STAGED_WRITE, maxByteLength, Writer } from '../bridge/write-stage.js'
import { checkBytes, encode, partsOf, type WriteData, type WritePart } from '../arguments/bytes.js'
import { check, errorCodes, errorOrNull, type ErrorSubject, UvError } from '../bridge/error.js'
import { type Position, readPosition } from '../arguments/files.js'
import { Handle } from './handle.js'
import { readChunks } from './stream-iterator.js'
import { checkBoolean, checkFunction, checkInteger, checkObject, checkOptionalCallback } from '../arguments/validate.js'

export type { WriteData }

/** Called when a request is over. */
export type StatusCallback = (error: UvError | null) => void

/** Called with each chunk, which is yours to keep. A null chunk is the last call: an error, or else the end. */
export type ReadCallback = (error: UvError | null, chunk: Buffer | null) => void

/** A part of a file. Without `length`, it runs to the end. */
export interface FileRange {
  /** Where it starts; 0 by default. */
  offset?: Position
  /** In bytes. */
  length?: Position
}

/** @internal */
export const DEFAULT_BACKLOG = 511
const PULLS_PER_TURN = 16

/** A duplex channel of bytes. */
export abstract class Stream extends Handle {
  /** @internal */
  readonly writer = new Writer(this.id)

  /** As the callbacks have seen them so far; the native stream may be a batch ahead. */
  #directions = 0
  #reader: Request<ReadCallback> | undefined
  /** The chunk or error number that was read before `readStop()`. */
  #heldBack: Buffer | number | undefined
  #wakeIterator: (() => void) | undefined
  #writes: RequestQueue<StatusCallback> | undefined
  #listener: Request<StatusCallback> | undefined
  #connect: { request: Request<StatusCallback>; peer: ErrorSubject } | undefined
  #shutdown: Request<StatusCallback> | undefined

  override get active(): boolean {
    return this.#reader !== undefined || super.active
  }

  /** Whether the stream can be read from. */
  get readable(): boolean {
    return (this.#directions & Direction.Readable) !== 0
  }

  /** Whether the stream can be written to. */
  get writable(): boolean {
    return (this.#directions & Direction.Writable) !== 0
  }

  /** The number of bytes that wait for the kernel to take them. */
  get writeQueueSize(): number {
    if (this.closing) return 0
    this.flushWrites()
    return binding.streamWriteQueueSize(this.loop.bridge.key, this.id)
  }

  /** Listens, and calls back for each connection. The next is not announced until `accept()` has taken that one. */
  listen(callback: StatusCallback): this
  listen(backlog: number, callback: StatusCallback): this
  listen(first: number | StatusCallback, second?: StatusCallback): this {
    const [backlog, callback] = typeof first === 'function' ? [DEFAULT_BACKLOG, first] : [first, second!]
    checkInteger(backlog, 'backlog')
    checkFunction(callback, 'callback')
    check(binding.streamListen(this.use('listen'), this.id, backlog), 'listen', this.boundTo)
    this.#listener = new HandleRequest(this, callback)
    return this
  }

  /** Takes the connection that was announced. Throws EAGAIN if there is none. */
  abstract accept(): Handle

  /** Calls back with each chunk. Throws EALREADY if the stream is being read. */
  readStart(callback: ReadCallback): this {
    checkFunction(callback, 'callback')
    this.readWith(new HandleRequest(this, callback))
    return this
  }

  /** Stops reading. Bytes that were read already wait for the next `readStart()`. */
  readStop(): this {
    binding.streamReadStop(this.use('readStop'), this.id)
    this.#reader = undefined
    return this
  }

  /** Yields chunks until the end of the stream, reading only as fast as they are consumed. */
  [Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    this.peek('read')
    return readChunks(this, (wake) => (this.#wakeIterator = wake))
  }

  /**
   * Writes after everything written before, and calls back when the kernel has all of it. Leave buffers unchanged
   * until then.
   */
  write(data: WriteData, callback?: StatusCallback): void {
    checkOptionalCallback(callback)
    if (Array.isArray(data)) {
      const parts = partsOf(data).map((chunk) => ({ chunk }))
      this.sendParts(parts, callback)
    } else {
      this.send(checkBytes(data, 'data'), undefined, callback)
    }
  }

  /** Writes what the kernel takes at once, and returns how many bytes that was. Throws EAGAIN if it takes none. */
  tryWrite(data: WriteData): number {
    return this.tryWriteWith(data)
  }

  /**
   * Sends `length` bytes at `offset` of a file, or all from there, in order with the other writes and only as fast as
   * the peer reads. Fails with EOF if the file is shorter. `fd` may be closed as soon as this returns.
   */
  sendFile(fd: number, callback?: StatusCallback): void
  sendFile(fd: number, range: FileRange, callback?: StatusCallback): void
  sendFile(fd: number, second?: FileRange | StatusCallback, third?: StatusCallback): void {
    const [range = {}, callback] = typeof second === 'function' ? [{}, second] : [second, third]
    checkInteger(fd, 'fd')
    checkObject(range, 'range')
    checkOptionalCallback(callback)
    const offset = readPosition(range.offset ?? 0, 'range.offset')
    const length = range.length === undefined ? -1 : readPosition(range.length, 'range.length')
    const key = this.use('sendFile')
    this.flushWrites()
    check(binding.streamSendFile(key, this.id, fd, offset, length), 'sendFile')
    ;(this.#writes ??= new RequestQueue()).push(callback ?? (() => {}))
  }

  /** Ends the writing side once all writes are done. */
  shutdown(callback?: StatusCallback): void {
    checkOptionalCallback(callback)
    const key = this.use('shutdown')
    this.flushWrites()
    check(binding.streamShutdown(key, this.id), 'shutdown')
    this.#directions &= ~Direction.Writable
    this.#shutdown = callback && new Request(callback)
  }

  /** Makes writes finish before they return. Their callbacks still come later. */
  setBlocking(blocking: boolean): void {
    checkBoolean(blocking, 'blocking')
    this.flushWrites()
    check(binding.streamSetBlocking(this.peek('setBlocking'), this.id, blocking), 'setBlocking')
    this.writer.blocking = blocking
  }

  /** @internal */
  override requests(): string[] {
    const isWriting = this.#writes?.isEmpty === false || this.writeQueueSize > 0
    return [this.#connect && 'connect', isWriting && 'write', this.#shutdown && 'shutdown'].filter(
      (name) => !!name,
    ) as string[]
  }

  /** @internal Has `taker` open the descriptor, and closes the handle. Returns the status of that. */
  giveUp(taker: { open(fd: number): number }): number {
    // A Worker can be terminated in any function of JavaScript, so none may run while the descriptor has no owner.
    const status = taker.open(binding.streamGiveUp(this.peek('close'), this.id))
    this.close()
    return status
  }

  /** @internal The address to name if `listen` fails. */
  protected boundTo: ErrorSubject | undefined

  /** @internal */
  readWith(reader: Request<ReadCallback>): void {
    const key = this.use('read')
    if (this.#reader) throw new UvError(errorCodes.EALREADY, 'read', {}, 'the stream is being read already')
    if (!this.readable) throw new UvError(errorCodes.ENOTCONN, 'read')
    if (this.#heldBack) binding.handleReplay(key, this.id)
    else this.#startNativeRead()
    this.#reader = reader
  }

  #startNativeRead(): void {
    const status = binding.streamReadStart(this.loop.bridge.key, this.id)
    // ENOTCONN: a read error is further on in this batch, and will reach the new callback.
    if (status !== errorCodes.ENOTCONN) check(status, 'read')
  }

  /** @internal */
  send(data: Bytes, encoding: BufferEncoding | undefined, callback?: StatusCallback): void {
    const size = maxByteLength(data)
    if (size > MAX_STAGED_WRITE) return this.sendDirectly([encode(data, encoding)], callback)
    this.#beginStaging(size)
    this.loop.bridge.stage.append(this.writer, data, encoding)
    this.#endStaging(callback)
  }

  /** @internal */
  sendParts(parts: readonly WritePart[], callback?: StatusCallback): void {
    if (parts.length === 0) return this.send('', undefined, callback)
    let size = 0
    for (const part of parts) size += maxByteLength(part.chunk)
    if (size > MAX_STAGED_WRITE) {
      const views = parts.map((part) => encode(part.chunk, part.encoding))
      return this.sendDirectly(views, callback)
    }
    this.#beginStaging(size)
    for (const part of parts) this.loop.bridge.stage.append(this.writer, part.chunk, part.encoding)
    this.#endStaging(callback)
  }

  #beginStaging(size: number): void {
    const key = this.use('write')
    if (!this.writable) {
      throw new UvError(binding.handleFileno(key, this.id) < 0 ? errorCodes.EBADF : errorCodes.EPIPE, 'write')
    }
    this.loop.bridge.stage.reserve(key, size)
  }

  #endStaging(callback?: StatusCallback): void {
    const { bridge } = this.loop
    if (callback) {
      this.#writes ??= new RequestQueue()
      bridge.stage.addCallback(this.writer)
      this.#writes.push(callback)
    }
    if (!bridge.isBatching || this.writer.blocking || this.writer.isShared) bridge.flush()
  }

  /** @internal */
  protected sendDirectly(views: Uint8Array[], callback?: StatusCallback, sent?: Handle): void {
    const key = this.use('write')
    this.flushWrites()
    check(binding.streamWrite(key, this.id, views, callback ? 1 : 0, sent && this.#idOfSibling(sent)), 'write')
    if (callback) (this.#writes ??= new RequestQueue()).push(callback)
  }

  /** @internal */
  protected tryWriteWith(data: WriteData, sent?: Handle): number {
    const views = partsOf(data).map((part) => encode(part))
    const key = this.peek('tryWrite')
    this.flushWrites()
    return check(binding.streamTryWrite(key, this.id, views, sent && this.#idOfSibling(sent)), 'tryWrite')
  }

  #idOfSibling(handle: Handle): number {
    if (!(handle instanceof Handle)) throw invalidType('handle', 'an instance of Handle', handle)
    if (handle.loop !== this.loop) throw invalidValue('handle', handle.type, 'must belong to the same loop')
    handle.peek('write')
    // What it has written must come before what its receiver writes.
    this.loop.bridge.flush()
    return handle.id
  }

  /** @internal */
  protected flushWrites(): void {
    if (this.writer.firstCommand >= 0) this.loop.bridge.flush()
  }

  /** @internal */
  protected acceptAs<T extends Handle>(make: (type: `${PendingType}`) => T, type?: `${PendingType}`): T {
    const key = this.use('accept')
    if (binding.streamPendingCount(key, this.id) === 0) throw new UvError(errorCodes.EAGAIN, 'accept')
    const client = make(type ?? binding.streamPendingType(key, this.id)!)
    const status = binding.streamAccept(key, this.id, client.id)
    if (status < 0) client.close()
    check(status, 'accept')
    if (client instanceof Stream) client.#directions = Direction.Readable | Direction.Writable
    else client.opened()
    return client
  }

  /** @internal */
  override opened(): void {
    this.#directions = binding.streamDirections(this.loop.bridge.key, this.id)
  }

  /** @internal `start` makes the native call. */
  protected connectWith(peer: ErrorSubject, callback: StatusCallback, start: () => number): void {
    checkFunction(callback, 'callback')
    this.use('connect')
    check(this.#connect ? errorCodes.EALREADY : start(), 'connect', peer)
    this.#connect = { request: new Request(callback), peer }
    this.opened()
  }

  /** @internal */
  protected override onEvent(kind: EventKind, status: number, offset: number): void {
    switch (kind) {
      case EventKind.Read:
        return this.#onRead(status, offset)
      case EventKind.Replay:
        return this.#replay()
      case EventKind.Written:
        return this.#finish(this.#writes?.shift(), status, 'write')
      case EventKind.Connection:
        return this.#finish(this.#listener, status, 'accept')
      case EventKind.ShutDown: {
        const request = this.#shutdown
        this.#shutdown = undefined
        return this.#finish(request, status, 'shutdown')
      }
      case EventKind.Connected: {
        const { request, peer } = this.#connect!
        this.#connect = undefined
        // A pipe that was busy has been opened only now.
        if (status === 0 && this.#directions === 0 && !this.closing) this.opened()
        return this.#finish(request, this.closing ? errorCodes.ECANCELED : status, 'connect', peer)
      }
    }
  }

  #finish(request: Request<StatusCallback> | undefined, status: number, syscall: string, subject?: ErrorSubject): void {
    if (request) this.loop.bridge.call(request, errorOrNull(status, syscall, subject))
  }

  /** A record that filled its part of the slab is repeated, and each repeat pulls a further chunk. */
  #onRead(status: number, offset: number): void {
    if (this.closing) return
    const { bridge } = this.loop
    const { repeats } = bridge
    if (repeats > 0 && !this.#reader) return
    const result =
      repeats > 0 ? pullChunk(bridge.key, this.id) : status < 0 ? status : bridge.slab.chunk(offset, status)
    if (result === errorCodes.EAGAIN) return
    if (!this.#reader) return void (this.#heldBack = result)
    const isFull = typeof result !== 'number' && result.length === (repeats > 0 ? PULL_SIZE : binding.SLAB_READ_SIZE)
    if (isFull && repeats < PULLS_PER_TURN) bridge.repeatRecord()
    this.#deliver(this.#reader, result)
  }

  #replay(): void {
    const result = this.#heldBack
    if (!this.#reader || result === undefined) return
    const { bridge } = this.loop
    const status = typeof result === 'number' ? 0 : binding.streamReadStart(bridge.key, this.id)
    this.#heldBack = status < 0 ? status : undefined
    if (status < 0) bridge.repeatRecord()
    this.#deliver(this.#reader, result)
  }

  #deliver(reader: Request<ReadCallback>, result: Buffer | number): void {
    const { bridge } = this.loop
    if (typeof result !== 'number') return bridge.call(reader, null, result)
    // A restart earlier in this batch has set the native stream reading again.
    this.readStop()
    const isEnd = result === errorCodes.EOF
    if (!isEnd) this.#directions = 0
    bridge.call(reader, isEnd ? null : errorOrNull(result, 'read'), null)
  }

  /** @internal */
  protected override release(): void {
    this.flushWrites()
    this.#wakeIterator?.()
    this.#directions = 0
    this.#reader = this.#heldBack = this.#listener = undefined
  }
}
