import { Buffer } from 'node:buffer'
import { streamTryRead } from './binding.js'
import { paceCollector } from './pacing.js'

/** Just under the size from which malloc maps fresh pages for every block. */
export const PULL_SIZE = 120 * 1024
const SLAB_SIZE = 1024 * 1024
const POOL_SIZE = 8 * 1024
const MAX_POOLED = POOL_SIZE / 4

type ViewConstructor = new (memory: ArrayBuffer, offset: number, length: number) => Buffer

/** What `buffer.subarray` constructs with: `Buffer.from` without the checks. */
const BufferView = (Buffer as unknown as { [Symbol.species]: ViewConstructor })[Symbol.species]

let pool = new Uint8Array(0)
let poolMemory = pool.buffer
let used = POOL_SIZE

/** Copies bytes into the pool, and returns where they are. */
function addToPool(bytes: Uint8Array): number {
  if (used + bytes.length > pool.length) {
    pool = new Uint8Array((poolMemory = new ArrayBuffer(POOL_SIZE)))
    // Transferring one chunk must not take its neighbours along.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(poolMemory)
    used = 0
  }
  const offset = used
  pool.set(bytes, offset)
  used += (bytes.length + 7) & ~7
  return offset
}

function copyChunk(bytes: Uint8Array): Buffer {
  if (bytes.length <= MAX_POOLED) {
    const offset = addToPool(bytes)
    return new BufferView(poolMemory, offset, bytes.length)
  }
  paceCollector(bytes.length)
  const chunk = Buffer.allocUnsafeSlow(bytes.length)
  chunk.set(bytes)
  return chunk
}

/**
 * The memory that a batch is read into. It is reused, so chunks are copies. Small ones share small blocks, and are
 * copied many at a time.
 */
export class Slab {
  readonly memory = new ArrayBuffer(SLAB_SIZE)
  readonly bytes = Buffer.from(this.memory)
  readonly words = new Int32Array(this.memory)
  /** Where the batch's bytes end. */
  #end = 0
  // The part that was copied last, and where the copy is.
  #runEnd = 0
  #runMemory = poolMemory
  #runShift = 0

  beginBatch(end: number): void {
    this.#end = end
    this.#runEnd = 0
  }

  /** A view of the slab itself, which must never reach the user. */
  borrow(offset: number, length: number): Buffer {
    return new BufferView(this.memory, offset, length)
  }

  /** Offsets must ascend within a batch. */
  chunk(offset: number, length: number): Buffer {
    if (offset + length > this.#runEnd) {
      if (length > MAX_POOLED) return copyChunk(new Uint8Array(this.memory, offset, length))
      const size = Math.min(this.#end - offset, MAX_POOLED)
      this.#runShift = addToPool(new Uint8Array(this.memory, offset, size)) - offset
      this.#runMemory = poolMemory
      this.#runEnd = offset + size
    }
    return new BufferView(this.#runMemory, offset + this.#runShift, length)
  }
}

/** Kept from a read that found little or nothing. */
let spare: Buffer<ArrayBuffer> | undefined

/** Reads more from a busy stream, without a copy if there is much. Returns the chunk or an error number. */
export function pullChunk(key: number, id: number): Buffer | number {
  const buffer = (spare ??= Buffer.allocUnsafeSlow(PULL_SIZE))
  const length = streamTryRead(key, id, buffer)
  if (length < 0) return length
  if (length < PULL_SIZE / 2) return copyChunk(buffer.subarray(0, length))
  spare = undefined
  paceCollector(PULL_SIZE)
  // The rest was never initialized, and can be reached through `chunk.buffer`.
  return length === PULL_SIZE ? buffer : buffer.fill(0, length).subarray(0, length)
}
