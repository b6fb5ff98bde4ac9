const POOL_SIZE = 8 * 1024
const MAX_POOLED = POOL_SIZE / 4

type ViewConstructor = new (memory: ArrayBuffer, offset: number, length: number) => Buffer

/** What `buffer.subarray` constructs with: `Buffer.from` without the checks. */
const BufferView = (Buffer as unknown as { [Symbol.species]: ViewConstructor })[Symbol.species]

let pool = new ArrayBuffer(0)
let used = POOL_SIZE

/** Copies bytes out of the slab, which is reused. A small chunk shares a small block with its neighbours. */
export function copyChunk(slab: ArrayBuffer, offset: number, length: number): Buffer {
  const chunk = length > MAX_POOLED ? Buffer.allocUnsafeSlow(length) : allocateSmall(length)
  chunk.set(new Uint8Array(slab, offset, length))
  return chunk
}

function allocateSmall(length: number): Buffer {
  if (used + length > pool.byteLength) {
    pool = new ArrayBuffer(POOL_SIZE)
    // Transferring one chunk must not take its neighbours along.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(pool)
    used = 0
  }
  const chunk = new BufferView(pool, used, length)
  used += (length + 7) & ~7
  return chunk
}
