const POOL_SIZE = 8 * 1024
const MAX_POOLED = POOL_SIZE / 4

let pool = new ArrayBuffer(0)
let used = POOL_SIZE

/** Copies bytes out of the slab, which is reused. A small chunk shares a small block with its neighbours. */
export function copyChunk(slab: Buffer, offset: number, length: number): Buffer {
  const chunk = length > MAX_POOLED ? Buffer.allocUnsafeSlow(length) : allocateSmall(length)
  slab.copy(chunk, 0, offset, offset + length)
  return chunk
}

function allocateSmall(length: number): Buffer {
  if (used + length > pool.byteLength) {
    pool = new ArrayBuffer(POOL_SIZE)
    // Transferring one chunk must not take its neighbours along.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(pool)
    used = 0
  }
  const chunk = Buffer.from(pool, used, length)
  used += (length + 7) & ~7
  return chunk
}
