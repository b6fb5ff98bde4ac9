// With a large young generation, 64 MiB of a file stream's buffers die at once. glibc then gives the top of its heap
// back, and the next buffers fault it in again, which doubles the stream's time. A few blocks that outlive them keep
// that top in use. `mallopt` would do it too, but for the whole process and for ever.

const BYTES_PER_ANCHOR = 8 * 1024 * 1024
/** Enough for the buffers of two collections. */
const MAX_ANCHORS = 16
/** As large as a stream's buffer, to be placed among those. */
const ANCHOR_SIZE = 64 * 1024

const anchors: ArrayBuffer[] = []
let bytesSinceAnchor = 0
let hasNewAnchor = false

/** Lets the memory go once a full collection has followed the last without a new anchor. */
const collections = new FinalizationRegistry(() => {
  if (hasNewAnchor) collections.register({}, undefined)
  else anchors.length = 0
  hasNewAnchor = false
})

/** Call for each buffer that is likely to die young. */
export function anchorHeap(size: number): void {
  if ((bytesSinceAnchor += size) < BYTES_PER_ANCHOR) return
  bytesSinceAnchor = 0
  hasNewAnchor = true
  if (anchors.length === 0) collections.register({}, undefined)
  if (anchors.push(new ArrayBuffer(ANCHOR_SIZE)) > MAX_ANCHORS) anchors.shift()
}
