// Buffers take hardly any of V8's heap, so a program that streams them gives it no cause for a young collection. At
// 64 MiB of dead ones it then often does a full one, which takes ten times as long. A little garbage prevents that
// for as long as the young generation is small. Enough for a large one would cost more than it saves.
import { anchorHeap } from './heap-anchors.js'

/** Smaller buffers come with enough garbage of their own. */
const MIN_SIZE = 8 * 1024
/** Of a buffer, for each slot of 8 bytes. */
const BYTES_PER_SLOT = 128
/** A longer array would be a large object. */
const MAX_SLOTS = 8 * 1024

/** Exported so that the compiler cannot drop the allocation. */
export let garbage: unknown

/** Call for each buffer that is made for the program, and is likely to die young. */
export function paceCollector(size: number): void {
  // oxlint-disable-next-line no-new-array
  if (size >= MIN_SIZE) garbage = new Array(Math.min((size / BYTES_PER_SLOT) | 0, MAX_SLOTS))
}

const SAMPLING = 31
/** A sample, which soon holds every buffer that is used again and again. */
const seen = new WeakSet<ArrayBufferView>()
let unseen = 0

/** For a buffer that the program has made. A stream makes one for each read. */
export function paceCollectorUnlessReused(buffer: ArrayBufferView): void {
  if (buffer.byteLength < MIN_SIZE || seen.has(buffer)) return
  if (++unseen % SAMPLING === 0) seen.add(buffer)
  paceCollector(buffer.byteLength)
  anchorHeap(buffer.byteLength)
}
