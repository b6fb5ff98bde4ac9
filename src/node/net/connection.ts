import type { AddressInfo } from 'node:net'
import { Request } from '../../bridge/request.js'
import { guessHandle } from '../../system/misc.js'
import { Pipe } from '../../handles/pipe.js'
import type { ReadCallback, Stream } from '../../handles/stream.js'
import { Tcp } from '../../handles/tcp.js'
import { checkInteger } from '../../arguments/validate.js'
import { descriptorKindError, errnoOf, statusOf } from '../errors.js'
import { toAddressInfo } from './arguments.js'

/** Opens a descriptor as the kind of stream that it is. */
export function openStream(fd: number): Tcp | Pipe {
  checkInteger(fd, 'fd')
  const kind = guessHandle(fd)
  if (kind !== 'tcp' && kind !== 'pipe') throw descriptorKindError(kind)
  const stream = kind === 'tcp' ? new Tcp() : new Pipe()
  try {
    return stream.open(fd)
  } catch (error) {
    stream.close()
    throw error
  }
}

/** One end of a TCP connection. Undefined for other streams, and once it cannot be found out. */
export function endOf(stream: Stream, end: 'getsockname' | 'getpeername'): AddressInfo | undefined {
  try {
    return stream instanceof Tcp ? toAddressInfo(stream[end]()) : undefined
  } catch (error) {
    return void errnoOf(error)
  }
}

/** A socket's `_handle`: its stream, behind the members that Node's HTTP code expects of a handle. */
export class Connection {
  readonly stream: Stream
  reading = false
  #reader: Request<ReadCallback>
  #onread: unknown
  #idleGuard: unknown

  /** `onRead` also gets the errors of writes that have no callback. */
  constructor(stream: Stream, onRead: ReadCallback) {
    this.stream = stream
    stream.writer.isPrompt = true
    this.#reader = stream.onWriteFailed = new Request(onRead)
  }

  get fd(): number {
    try {
      return this.stream.fileno()
    } catch (error) {
      return errnoOf(error)
    }
  }

  get writeQueueSize(): number {
    return this.stream.writeQueueSize
  }

  // Node's Agent sets a guard here while the socket is idle in its pool, and another function when it is reused.
  get onread(): unknown {
    return this.#onread
  }

  set onread(onread: unknown) {
    this.#idleGuard ??= onread
    this.#onread = onread
  }

  /** Whether a read must destroy the socket: it would be taken for the response to the next request. */
  get isGuarded(): boolean {
    return this.#onread !== undefined && this.#onread === this.#idleGuard
  }

  hasPendingRead(): boolean {
    return this.stream.hasInput()
  }

  readStart(): number {
    return this.stream.isReading ? 0 : statusOf(() => this.stream.readWith(this.#reader))
  }

  readStop(): number {
    if (this.stream.isReading) this.stream.readStop()
    return 0
  }

  getAsyncId(): number {
    return this.#reader.asyncId()
  }

  getProviderType(): string {
    return 'UVIUM'
  }

  /** Moves reading into the current asynchronous context, when a pooled socket gets its next request. */
  asyncReset(): void {
    this.#reader = new Request(this.#reader.callback)
    this.stream.replaceReader(this.#reader)
  }

  close(callback?: () => void): void {
    this.stream.close(callback)
  }
}
