// The input of a socket whose handle is Node's, as a TLS socket's is. Node puts it into one buffer of ours. That saves making
// a chunk, and keeps the socket from reading ahead of a paused request, to an end that would abort it.
import { AsyncResource } from 'node:async_hooks'
import { Buffer } from 'node:buffer'
import { chunkOf, NO_TABLE } from '../../../handles/direct-stream.js'
import { expect, nodeBinding } from '../shape.js'
import type { Sink } from '../socket-handle.js'
import { HANDLE } from '../stream-handles.js'
import { type HttpSocket, traits } from './shape.js'

interface ReadingHandle {
  reading: boolean
  onread(memory?: ArrayBufferLike): unknown
  useUserBuffer(buffer: Buffer): void
}

interface StreamWrap {
  streamBaseState: Int32Array
  kReadBytesOrError: number
  kArrayBufferOffset: number
}

const { streamBaseState, kReadBytesOrError, kArrayBufferOffset } = nodeBinding<StreamWrap>('stream_wrap')
expect(streamBaseState?.[kReadBytesOrError] !== undefined && kArrayBufferOffset !== undefined, 'state of a read')

const READ_SIZE = 64 * 1024

/** Node holds on to its address, so this is never let go. */
const received = Buffer.allocUnsafeSlow(READ_SIZE)
/** A handler can make another socket decrypt, so input is not read where Node has put it. */
const stable = Buffer.allocUnsafeSlow(READ_SIZE)
let isStableInUse = false

export const isTls = (socket: HttpSocket): boolean =>
  'encrypted' in socket && typeof (socket[HANDLE] as Partial<ReadingHandle> | null)?.useUserBuffer === 'function'

export class NodeInput {
  sink: Sink | undefined
  readonly #socket: HttpSocket
  readonly #handle: ReadingHandle
  #nodesOnRead: ReadingHandle['onread']
  readonly #isTls: boolean
  #context: AsyncResource | undefined

  constructor(socket: HttpSocket, context?: AsyncResource) {
    this.#socket = socket
    this.#context = context
    this.#isTls = isTls(socket)
    this.#handle = socket[HANDLE] as ReadingHandle
    this.#nodesOnRead = this.#handle.onread
    this.#handle.onread = () => this.#onRead(streamBaseState[kReadBytesOrError])
    this.#handle.useUserBuffer(received)
    // That cannot be undone, so the callback of a later socket on this handle must go through ours too.
    const set = (callback: ReadingHandle['onread']) => void (this.#nodesOnRead = callback)
    Object.defineProperty(this.#handle, 'onread', { configurable: true, get: () => this.#nodesOnRead, set })
  }

  /** A pause stops the next read, but not the records that this one has brought. */
  get reading(): boolean {
    return this.#isTls || this.#handle.reading
  }

  readHeads(contextType: string): AsyncResource {
    return (this.#context = new AsyncResource(contextType))
  }

  stopReadingHeads(): void {
    this.#context = undefined
  }

  #onRead(length: number): unknown {
    const { sink } = this
    const isOver = traits.stopsWhenDestroyed && this.#socket.destroyed
    if (length <= 0 || !sink?.takesInput || isStableInUse || isOver) return this.#passOn(length)
    received.copy(stable, 0, 0, length)
    isStableInUse = true
    try {
      return void this.#context!.runInAsyncScope(sink.takeInput, sink, stable, 0, length, NO_TABLE)
    } finally {
      isStableInUse = false
    }
  }

  #passOn(length: number): unknown {
    streamBaseState[kArrayBufferOffset] = 0
    return this.#nodesOnRead.call(this.#handle, length > 0 ? chunkOf(received, 0, length).buffer : undefined)
  }
}
