import type { UvError } from '../bridge/error.js'
import type { Stream } from './stream.js'

/** Reads only while the consumer waits for a chunk. `onClose` registers what to call if the stream closes meanwhile. */
export async function* readChunks(stream: Stream, onClose: (wake?: () => void) => void): AsyncGenerator<Buffer, void> {
  while (!stream.closing) {
    const chunk = await new Promise<Buffer | null>((resolve, reject) => {
      stream.readStart((error: UvError | null, chunk) => {
        stream.readStop()
        if (error) reject(error)
        else resolve(chunk)
      })
      onClose(() => resolve(null))
    })
    onClose()
    if (!chunk) return
    yield chunk
  }
}
