// The input of a TLS socket, for the engine. Node decrypts into one buffer of ours, which saves making a chunk.
import { AsyncResource } from 'node:async_hooks'
import { Buffer } from 'node:buffer'
import { chunkOf, NO_TABLE } from '../../../handles/direct-stream.js'
import { expect, nodeBinding } from '../shape.js'
import type { Sink } from '../socket-handle.js'
import { HANDLE } from '../stream-handles.js'
import type { HttpSocket } from './shape.js'

interface TlsHandle {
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

const RECORD_SIZE = 16 * 1024

/** Node holds on to its address, so this is never let go. */
const decrypted = Buffer.allocUnsafeSlow(RECORD_SIZE)
/** A handler can make another socket decrypt, so input is not read where Node has put it. */
const stable = Buffer.allocUnsafeSlow(RECORD_SIZE)
let isStableInUse = false

export const isTls = (socket: HttpSocket): boolean =>
  'encrypted' in socket && typeof (socket[HANDLE] as Partial<TlsHandle> | null)?.useUserBuffer === 'function'

export class TlsInput {
  sink: Sink | undefined
  /** A pause stops the next read, but not the records that this one has brought. */
  readonly reading = true
  readonly #socket: HttpSocket
  readonly #handle: TlsHandle
  readonly #nodesOnRead: TlsHandle['onread']
  #context: AsyncResource | undefined

  constructor(socket: HttpSocket) {
    this.#socket = socket
    this.#handle = socket[HANDLE] as TlsHandle
    this.#nodesOnRead = this.#handle.onread
    this.#handle.onread = () => this.#onRead(streamBaseState[kReadBytesOrError])
    this.#handle.useUserBuffer(decrypted)
  }

  readHeads(contextType: string): AsyncResource {
    return (this.#context = new AsyncResource(contextType))
  }

  stopReadingHeads(): void {
    this.#context = undefined
  }

  #onRead(length: number): void {
    const { sink } = this
    if (length <= 0 || !sink?.takesInput || isStableInUse || this.#socket.destroyed) return this.#passOn(length)
    decrypted.copy(stable, 0, 0, length)
    isStableInUse = true
    try {
      this.#context!.runInAsyncScope(sink.takeInput, sink, stable, 0, length, NO_TABLE)
    } finally {
      isStableInUse = false
    }
  }

  #passOn(length: number): void {
    streamBaseState[kArrayBufferOffset] = 0
    this.#nodesOnRead.call(this.#handle, length > 0 ? chunkOf(decrypted, 0, length).buffer : undefined)
  }
}
