import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import binding = require('../bridge/binding.js')
import { NativePipe, type PendingType, pipePair, socketPair } from '../bridge/binding.js'
import { invalidType } from '../arguments/errors.js'
import { encode, partsOf, type WriteData } from '../arguments/bytes.js'
import { attempt, check } from '../bridge/error.js'
import type { Handle } from './handle.js'
import { type Loop, loopAndOptions } from './loop.js'
import { type StatusCallback, Stream } from './stream.js'
import { Tcp } from './tcp.js'
import { Udp } from './udp.js'
import { checkInteger, checkObject, checkOneOf, checkOptionalCallback, flag } from '../arguments/validate.js'

/** Options of `new Pipe()`. */
export interface PipeOptions {
  /** Lets the pipe send and receive handles. */
  ipc?: boolean
}

/** A path, or an abstract name if it starts with a NUL. One that is too long is EINVAL, never cut short. */
export type PipeName = string | Uint8Array

function nameBytes(name: PipeName): Buffer {
  if (typeof name !== 'string' && !types.isUint8Array(name)) {
    throw invalidType('name', 'of type string or an instance of Uint8Array', name)
  }
  return Buffer.from(name)
}

/** A Unix socket, a pipe or a FIFO. */
export class Pipe extends Stream {
  /** Whether the pipe can send and receive handles. */
  readonly ipc: boolean
  readonly #native: NativePipe

  constructor(options?: PipeOptions)
  constructor(loop: Loop | undefined, options?: PipeOptions)
  constructor(first?: Loop | PipeOptions, second?: PipeOptions) {
    const [loop, options] = loopAndOptions(first, second)
    const ipc = flag(options, 'ipc')
    super(loop)
    this.ipc = ipc
    this.#native = this.init((key) => new NativePipe(key, this.id, ipc))
  }

  override get type(): 'pipe' {
    return 'pipe'
  }

  /** How many handles have arrived over this IPC pipe and wait for `accept()`. Look after each read. */
  get pendingCount(): number {
    return this.ipc && !this.closing ? binding.streamPendingCount(this.loop.bridge.key, this.id) : 0
  }

  /** The type of the next of them. */
  get pendingType(): `${PendingType}` | null {
    return this.pendingCount > 0 ? binding.streamPendingType(this.loop.bridge.key, this.id) : null
  }

  /** Takes over a descriptor, and makes it non-blocking. If this throws, the caller still owns it. */
  open(fd: number): this {
    checkInteger(fd, 'fd')
    check(this.#pipe('open').open(fd), 'open')
    this.writer.isShared = true
    this.opened()
    return this
  }

  /** Binds to a name. Closing the handle removes the socket file. */
  bind(name: PipeName): this {
    const bytes = nameBytes(name)
    const local = { address: bytes.toString() }
    check(this.#pipe('bind').bind(bytes), 'bind', local)
    this.boundTo = local
    return this
  }

  /** Connects to a name. Only a malformed name throws; other failures reach the callback. */
  connect(name: PipeName, callback: StatusCallback): this {
    const bytes = nameBytes(name)
    const start = () => this.#native.connect(bytes)
    this.connectWith({ address: bytes.toString() }, callback, start)
    return this
  }

  /** Takes the connection that was announced or, on an IPC pipe, the next handle. `options` are for a new pipe. */
  override accept(options: PipeOptions = {}): Pipe | Tcp | Udp {
    const makePipe = () => {
      const pipe = new Pipe(this.loop, options)
      // A socket from elsewhere may be one of messages.
      pipe.writer.isShared = this.writer.isShared || this.ipc
      return pipe
    }
    const make = (type: string) =>
      type === 'tcp' ? new Tcp(this.loop) : type === 'udp' ? new Udp(this.loop) : makePipe()
    return this.acceptAs(make, this.ipc ? undefined : 'pipe')
  }

  /** Like `write`, and sends a duplicate of `handle` along with the first byte. Needs an IPC pipe. */
  write2(data: WriteData, handle: Handle, callback?: StatusCallback): void {
    checkObject(handle, 'handle')
    checkOptionalCallback(callback)
    const views = partsOf(data).map((part) => encode(part))
    this.sendDirectly(views, callback, handle)
  }

  /** Like `tryWrite`, and sends a duplicate of `handle` along with the first byte. Needs an IPC pipe. */
  tryWrite2(data: WriteData, handle: Handle): number {
    checkObject(handle, 'handle')
    return this.tryWriteWith(data, handle)
  }

  /** The local name; empty if there is none. */
  getsockname(): string {
    return check<Buffer>(this.#pipe('getsockname').sockname(), 'getsockname').toString()
  }

  /** The peer's name; empty if there is none. */
  getpeername(): string {
    return check<Buffer>(this.#pipe('getpeername').peername(), 'getpeername').toString()
  }

  /** Sets the socket file's permissions to reading, writing or both, for every user. */
  chmod(options: { readable?: boolean; writable?: boolean }): this {
    checkObject(options, 'options')
    const [readable, writable] = [flag(options, 'readable'), flag(options, 'writable')]
    check(this.#pipe('chmod').chmod(readable, writable), 'chmod', this.boundTo)
    return this
  }

  #pipe(syscall: string): NativePipe {
    this.peek(syscall)
    return this.#native
  }
}

/** Makes a pipe, and returns the descriptors of its reading and its writing end. */
export function pipe(options: { nonblockingRead?: boolean; nonblockingWrite?: boolean } = {}): [number, number] {
  checkObject(options, 'options')
  const [read, write] = [flag(options, 'nonblockingRead'), flag(options, 'nonblockingWrite')]
  return attempt('pipe', () => pipePair(read, write))
}

/** Makes two connected Unix sockets, and returns their descriptors. */
export function socketpair(
  options: { type?: 'stream' | 'dgram'; nonblockingFirst?: boolean; nonblockingSecond?: boolean } = {},
): [number, number] {
  checkObject(options, 'options')
  const { type = 'stream' } = options
  checkOneOf(type, 'options.type', ['stream', 'dgram'])
  const [first, second] = [flag(options, 'nonblockingFirst'), flag(options, 'nonblockingSecond')]
  return attempt('socketpair', () => socketPair(type === 'dgram', first, second))
}
