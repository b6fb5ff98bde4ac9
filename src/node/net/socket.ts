import { channel } from 'node:diagnostics_channel'
import type { AddressInfo, BlockList, SocketConstructorOpts, TcpSocketConnectOpts } from 'node:net'
import { addAbortSignal, Duplex, type DuplexOptions } from 'node:stream'
import { codedError, invalidType, invalidValue } from '../../arguments/errors.js'
import type { Bytes } from '../../bridge/write-stage.js'
import { errorCodes, type UvError, withoutStack } from '../../bridge/error.js'
import { Stream, type WritePart } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { checkDuration, checkFunction, checkInteger, checkNumber, INT32_MAX } from '../../arguments/validate.js'
import { HANDLE } from '../descriptor.js'
import { errnoError, errnoOf, missingError, statusOf } from '../errors.js'
import { adoptable } from '../legacy-class.js'
import { checkBlockList, normalizeArguments } from './arguments.js'
import { Connection, endOf, openStream } from './connection.js'
import { type Dialer, dialHost, dialPath } from './dial.js'
import { IdleTimeout } from './idle-timeout.js'
import { SocketOptions } from './socket-options.js'
import { prepareForTls } from './tls.js'
import { UserBuffer } from './user-buffer.js'
import { type WriteCallback, WriteReceipts } from './write-receipts.js'

export interface SocketInit
  extends Omit<SocketConstructorOpts, 'handle'>, Omit<DuplexOptions, keyof SocketConstructorOpts> {
  handle?: Stream
  pauseOnCreate?: boolean
  manualStart?: boolean
}

/** The server's side of Node's bookkeeping of connections. */
export interface ConnectionCounter {
  _connections: number
  _emitCloseIfDrained(): void
}

type Outgoing = Bytes | WritePart[]

const clientSockets = channel('net.client.socket')
const socketClosed = () => codedError('ERR_SOCKET_CLOSED', 'Socket is closed')

function duplexOptions(options: SocketInit): DuplexOptions {
  for (const mode of ['objectMode', 'readableObjectMode', 'writableObjectMode'] as const) {
    if (options[mode]) throw invalidValue(`options.${mode}`, options[mode], 'is not supported')
  }
  if (options.keepAliveInitialDelay !== undefined) {
    checkNumber(options.keepAliveInitialDelay, 'options.keepAliveInitialDelay')
  }
  const allowHalfOpen = Boolean(options.allowHalfOpen)
  return { ...options, signal: undefined, allowHalfOpen, emitClose: false, autoDestroy: true, decodeStrings: false }
}

function byteLength(data: Outgoing, encoding?: BufferEncoding): number {
  if (!Array.isArray(data)) return Buffer.byteLength(data, encoding)
  return data.reduce((sum, part) => sum + byteLength(part.chunk, part.encoding), 0)
}

/** `net.Socket` on a uvium stream. */
export class Socket extends adoptable(Duplex) {
  connecting = false
  server: object | null = null
  declare timeout: number | undefined
  declare autoSelectFamilyAttemptedAddresses: string[]
  declare blockList: BlockList | undefined
  // Node's HTTP code, and many packages, read these.
  _handle: Connection | null = null
  _server: ConnectionCounter | null = null
  _hadError = false
  _parent = null
  _host: string | null = null

  readonly #options = new SocketOptions()
  readonly #userBuffer: UserBuffer | undefined
  readonly #signal: AbortSignal | undefined
  #idle: IdleTimeout | undefined
  #receipts: WriteReceipts | undefined
  #dialer: Dialer | undefined
  /** The write that waits for the connection. */
  #earlyWrite: { data: Outgoing; encoding?: BufferEncoding; done: WriteCallback } | undefined
  #backlogAtLastCheck = 0
  #bytesRead = 0
  #writer: { bytesWritten: number } | undefined
  #local: AddressInfo | undefined
  #peer: AddressInfo | undefined
  #resets = false
  #peerEnded = false

  constructor(init?: SocketInit | number | null) {
    const options = typeof init === 'number' ? { fd: init } : (init ?? {})
    super(duplexOptions(options))
    this.#signal = options.signal
    this.#userBuffer = UserBuffer.from(options.onread)
    if (options.blockList) this.blockList = checkBlockList(options.blockList, 'options.blockList')
    if (options.noDelay) this.#options.setNoDelay(undefined, true)
    if (options.keepAlive) this.#options.setKeepAlive(undefined, true, options.keepAliveInitialDelay)
    if (options.typeOfService !== undefined) {
      checkInteger(options.typeOfService, 'options.typeOfService', 0, 255)
      this.#options.typeOfService = options.typeOfService
    }
    this.on('end', this.#onEnd)

    if (options.handle instanceof Stream) this.#use(options.handle)
    else if (options.handle) throw invalidValue('options.handle', options.handle, 'is not a uvium stream')
    else if (options.fd !== undefined) this.#use(openStream(options.fd))
    // Not left to `Duplex`, which would destroy the socket before its fields exist.
    if (options.signal) addAbortSignal(options.signal, this)
    if (!this._handle || options.readable === false) return
    if (options.pauseOnCreate) this.readableFlowing = false
    else if (!options.manualStart) this.read(0)
  }

  #use(stream: Stream): void {
    this._handle?.close()
    this._handle = new Connection(stream, this.#onRead.bind(this))
    this.#writer = stream.writer
    this.#local = this.#peer = undefined
    this.#options.applyTo(stream)
  }

  connect(...args: unknown[]): this {
    const [options, onConnect] = normalizeArguments<TcpSocketConnectOpts & { path?: string }>(args)
    if (clientSockets.hasSubscribers) clientSockets.publish({ socket: this })
    if (options.port === undefined && options.path == null) {
      throw missingError('"options" or "port" or "path" argument')
    }
    // The signal has destroyed the socket, and its error is on the way.
    if (this.#signal?.aborted) return this
    if (onConnect) this.once('connect', onConnect)
    const dialer: Dialer = (this.#dialer = {
      blockList: this.blockList,
      isWanted: () => this.connecting && this.#dialer === dialer,
      use: (stream) => {
        if (this.destroyed) this.#revive()
        this.connecting = true
        this.#use(stream)
        this._unrefTimer()
      },
      emit: (event, ...values) => void this.emit(event, ...values),
      noteAttempts: (addresses) => void (this.autoSelectFamilyAttemptedAddresses = addresses),
      succeed: () => this.#connected(),
      fail: (error) => void this.destroy(error),
    })
    if (options.path) dialPath(dialer, options.path)
    else dialHost(dialer, options)
    this._host = options.path ? null : options.host || 'localhost'
    return this
  }

  #revive(): void {
    ;(this as unknown as { _undestroy(): void })._undestroy()
    this.#bytesRead = 0
    this.#peerEnded = false
  }

  #onEnd(): void {
    this.#peerEnded = !this.allowHalfOpen
  }

  #connected(): void {
    this.connecting = false
    this.#dialer = this.#local = undefined
    this._unrefTimer()
    if (this.#options.typeOfService !== undefined) this.setTypeOfService(this.#options.typeOfService)
    const early = this.#earlyWrite
    this.#earlyWrite = undefined
    if (early) this.#send(early.data, early.encoding, early.done)
    this.emit('connect')
    this.emit('ready')
    if (!this.isPaused()) this.read(0)
  }

  override _read(): void {
    if (this.connecting || !this._handle) this.once('connect', () => this._read())
    else if (!this._handle.reading) this.#startReading(this._handle)
  }

  #startReading(connection: Connection): void {
    connection.reading = true
    if (this.#userBuffer?.hasLeftover) return process.nextTick(() => this.#fillUserBuffer(connection))
    const status = connection.readStart()
    if (status < 0) this.destroy(errnoError(status, 'read'))
  }

  #stopReading(connection: Connection): void {
    connection.reading = false
    connection.readStop()
  }

  #onRead(error: UvError | null, chunk: Buffer | null): void {
    if (error?.syscall === 'write') return void this.#writeFailed(error.errno)
    const connection = this._handle!
    if (connection.isGuarded) return void this.destroy()
    this.#idle?.noteActivity()
    if (error) return void this.destroy(withoutStack(() => errnoError(error.errno, 'read')))
    if (!chunk) {
      this.push(null)
      return void this.read(0)
    }
    this.#bytesRead += chunk.length
    if (this.#userBuffer?.isReady) this.#fillUserBuffer(connection, chunk)
    else if (!this.push(chunk)) this.#stopReading(connection)
  }

  #fillUserBuffer(connection: Connection, chunk?: Buffer): void {
    if (this.#userBuffer!.deliver(this, () => connection.reading && !this.destroyed, chunk) && connection.reading) {
      if (!this.destroyed) this.#startReading(connection)
    } else {
      this.#stopReading(connection)
    }
  }

  // With `onread`, nothing is pushed, so `Readable` cannot do the flow control.
  #resumeUserBuffer(): void {
    if (this.#userBuffer && !this.connecting && this._handle?.reading === false) this.#startReading(this._handle)
  }

  override pause(): this {
    prepareForTls()
    if (this.#userBuffer && !this.connecting && this._handle) this.#stopReading(this._handle)
    return super.pause()
  }

  override resume(): this {
    this.#resumeUserBuffer()
    return super.resume()
  }

  override read(size?: number): unknown {
    this.#resumeUserBuffer()
    return super.read(size)
  }

  override write(chunk: unknown, encoding?: BufferEncoding | WriteCallback, callback?: WriteCallback): boolean {
    if (typeof encoding === 'function') {
      callback = encoding
      encoding = undefined
    }
    if (this.#peerEnded && this.writableEnded) return this.#writeAfterEnd(callback)
    if (typeof callback === 'function') {
      this.#receipts ??= new WriteReceipts(this.#writeFailed.bind(this))
      callback = this.#receipts.defer(callback)
    }
    return super.write(chunk, encoding!, callback)
  }

  #writeAfterEnd(callback?: WriteCallback): false {
    const error = Object.assign(new Error('This socket has been ended by the other party'), { code: 'EPIPE' })
    if (typeof callback === 'function') process.nextTick(callback, error)
    this.destroy(error)
    return false
  }

  override _write(chunk: Bytes, encoding: BufferEncoding, done: WriteCallback): void {
    this.#send(chunk, encoding, done)
  }

  override _writev(parts: WritePart[], done: WriteCallback): void {
    this.#send(parts, undefined, done)
  }

  #send(data: Outgoing, encoding: BufferEncoding | undefined, done: WriteCallback): void {
    if (this.connecting) return void (this.#earlyWrite = { data, encoding, done })
    if (!this._handle) return done(socketClosed())
    const { stream } = this._handle
    this.#idle?.noteActivity()
    const receipt = this.#receipts?.expect()
    try {
      if (Array.isArray(data)) stream.sendParts(data, receipt)
      else stream.send(data, encoding, receipt)
    } catch (error) {
      this.#receipts?.cancel()
      return done(errnoError(errnoOf(error), 'write'))
    }
    if (stream.writer.backlogged) this.#awaitBacklog(stream, done)
    else done()
  }

  #awaitBacklog(stream: Stream, done: WriteCallback): void {
    this.#backlogAtLastCheck = stream.writeQueueSize
    if (this.#backlogAtLastCheck === 0) return done()
    // An empty write finishes when everything before it has.
    stream.send('', undefined, (error) => {
      stream.writer.backlogged = false
      this.#backlogAtLastCheck = 0
      this.#idle?.noteActivity()
      done(error && this.#writeFailed(error.errno))
    })
  }

  #writeFailed(errno: number): Error | undefined {
    // Node reports no error for a write that `destroy()` cut short.
    if (errno === errorCodes.ECANCELED && !this.errored) return undefined
    const error = this.errored ?? withoutStack(() => errnoError(errno, 'write'))
    this.destroy(error)
    return error
  }

  override _final(done: WriteCallback): void {
    if (this.connecting) return void this.once('connect', () => this._final(done))
    const stream = this._handle?.stream
    const status = stream ? statusOf(() => stream.shutdown(() => done())) : errorCodes.ENOTCONN
    if (status < 0) done(status === errorCodes.ENOTCONN ? null : errnoError(status, 'shutdown'))
  }

  destroySoon(): void {
    if (this.writable) this.end()
    if (this.writableFinished) this.destroy()
    else this.once('finish', this.destroy)
  }

  resetAndDestroy(): this {
    if (!this._handle) return this.destroy(socketClosed())
    if (!(this._handle.stream instanceof Tcp)) {
      throw codedError('ERR_INVALID_HANDLE_TYPE', 'This handle type cannot be sent', TypeError)
    }
    if (this.connecting) return this.once('connect', () => this.resetAndDestroy())
    this.#resets = true
    return this.destroy()
  }

  override _destroy(error: Error | null, done: WriteCallback): void {
    const stream = this._handle?.stream
    const early = this.#earlyWrite
    this.connecting = false
    this.#idle?.close()
    this._handle = null
    this.#idle = this.#local = this.#dialer = this.#earlyWrite = undefined

    const resetStatus = this.#resets ? statusOf(() => (stream as Tcp).closeReset()) : 0
    this.#resets = false
    stream?.close(() => {
      const message = 'Socket closed before the connection was established'
      early?.done(codedError('ERR_SOCKET_CLOSED_BEFORE_CONNECTION', message))
      this.emit('close', Boolean(error))
    })
    done(resetStatus < 0 ? errnoError(resetStatus, 'reset') : error)
    if (!stream) process.nextTick(() => this.emit('close'))

    const server = this._server
    this._server = null
    if (server) {
      server._connections--
      server._emitCloseIfDrained?.()
    }
  }

  setTimeout(timeout: number, callback?: () => void): this {
    if (this.destroyed) return this
    checkDuration(timeout, 'msecs')
    if (callback !== undefined) checkFunction(callback, 'callback')
    this.timeout = timeout
    if (timeout > 0) this.#idle ??= new IdleTimeout(() => this._onTimeout())
    this.#idle?.set(Math.min(timeout, INT32_MAX))
    if (callback && timeout > 0) this.once('timeout', callback)
    else if (callback) this.removeListener('timeout', callback)
    return this
  }

  _onTimeout(): void {
    // A long write that is making progress counts as activity.
    const backlog = this.#backlogAtLastCheck > 0 ? (this._handle?.writeQueueSize ?? 0) : 0
    if (backlog === this.#backlogAtLastCheck) return void this.emit('timeout')
    this.#backlogAtLastCheck = backlog
    this._unrefTimer()
  }

  /** Node's name for noting activity. */
  _unrefTimer(): void {
    this.#idle?.noteActivity()
  }

  setNoDelay(enable: unknown = true): this {
    this.#options.setNoDelay(this._handle?.stream, Boolean(enable))
    return this
  }

  setKeepAlive(enable?: boolean | KeepAliveOptions, delay?: number, interval?: number, count?: number): this {
    if (typeof enable === 'object' && enable !== null) {
      return this.setKeepAlive(Boolean(enable.enable), enable.initialDelay, enable.interval, enable.count)
    }
    this.#options.setKeepAlive(this._handle?.stream, Boolean(enable), delay, interval, count)
    return this
  }

  setTypeOfService(value: number): this {
    if (Number.isNaN(value)) throw invalidType('tos', 'of type number', value)
    checkInteger(value, 'tos', 0, 255)
    this.#options.typeOfService = value
    const stream = this._handle?.stream
    const status = stream instanceof Tcp && !this.connecting ? statusOf(() => stream.typeOfService(value)) : 0
    if (status < 0) throw errnoError(status, 'setTypeOfService')
    return this
  }

  getTypeOfService(): number {
    const stream = this._handle?.stream
    return stream instanceof Tcp && !this.connecting ? stream.typeOfService() : (this.#options.typeOfService ?? 0)
  }

  ref(): this {
    this.#options.setReferenced(this._handle?.stream, true)
    return this
  }

  unref(): this {
    this.#options.setReferenced(this._handle?.stream, false)
    return this
  }

  address(): AddressInfo | Record<string, never> {
    return (this._handle && (this.#local ??= endOf(this._handle.stream, 'getsockname'))) ?? {}
  }

  _getpeername(): Partial<AddressInfo> {
    if (this._handle && !this.connecting) this.#peer ??= endOf(this._handle.stream, 'getpeername')
    return this.#peer ?? {}
  }

  get localAddress(): string | undefined {
    return this.address().address
  }

  get localPort(): number | undefined {
    return this.address().port
  }

  get localFamily(): string | undefined {
    return this.address().family
  }

  get remoteAddress(): string | undefined {
    return this._getpeername().address
  }

  get remotePort(): number | undefined {
    return this._getpeername().port
  }

  get remoteFamily(): string | undefined {
    return this._getpeername().family
  }

  get [HANDLE](): Stream | undefined {
    return this._handle?.stream
  }

  get pending(): boolean {
    return !this._handle || this.connecting
  }

  get readyState(): 'opening' | 'open' | 'readOnly' | 'writeOnly' | 'closed' {
    if (this.connecting) return 'opening'
    if (this.readable) return this.writable ? 'open' : 'readOnly'
    return this.writable ? 'writeOnly' : 'closed'
  }

  get bufferSize(): number | undefined {
    return this._handle ? this.writableLength : undefined
  }

  get bytesRead(): number {
    return this.#bytesRead
  }

  get bytesWritten(): number | undefined {
    if (!(#writer in this)) return undefined
    const buffered = (this as unknown as { writableBuffer: WritePart[] }).writableBuffer
    const early = this.#earlyWrite ? byteLength(this.#earlyWrite.data, this.#earlyWrite.encoding) : 0
    return (this.#writer?.bytesWritten ?? 0) + early + byteLength(buffered)
  }
}

interface KeepAliveOptions {
  enable?: boolean
  initialDelay?: number
  interval?: number
  count?: number
}
