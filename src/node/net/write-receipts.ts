import type { StatusCallback } from '../../handles/stream.js'

export type WriteCallback = (error?: Error | null) => void

/**
 * Holds users' write callbacks back until their bytes are in the kernel.
 *
 * A socket tells `Writable` that a staged write is done at once. Otherwise later writes would wait in `Writable`'s
 * buffer, and be lost to a `destroy()` or `process.exit()` that Node's sockets survive.
 */
export class WriteReceipts {
  /** The callbacks that wait for the latest write, while that is unconfirmed. */
  #waiting: WriteCallback[] | undefined
  readonly #onFailure: (errno: number) => Error | undefined

  /** `onFailure` returns the error that users get. */
  constructor(onFailure: (errno: number) => Error | undefined) {
    this.#onFailure = onFailure
  }

  /** Returns the stream's callback for a new write. */
  expect(): StatusCallback {
    const waiting: WriteCallback[] = (this.#waiting = [])
    return (error) => {
      if (this.#waiting === waiting) this.#waiting = undefined
      const failure = error ? this.#onFailure(error.errno) : undefined
      for (const callback of waiting) callback(failure ?? null)
    }
  }

  /** The stream refused the write that was expected. */
  cancel(): void {
    this.#waiting = undefined
  }

  defer(callback: WriteCallback): WriteCallback {
    return (error) => {
      if (this.#waiting) this.#waiting.push(error ? () => callback(error) : callback)
      else callback(error)
    }
  }
}
