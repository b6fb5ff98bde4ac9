import type { OnReadOpts } from 'node:net'

/** Delivers reads into the buffer of the `onread` option, instead of as 'data' events. */
export class UserBuffer {
  readonly #options: OnReadOpts
  #buffer: Uint8Array | undefined
  #leftover: Buffer | undefined

  private constructor({ buffer, callback }: OnReadOpts) {
    this.#options = { buffer, callback }
    this.#renew()
  }

  static from(options: OnReadOpts | undefined): UserBuffer | undefined {
    const hasBuffer = options?.buffer instanceof Uint8Array || typeof options?.buffer === 'function'
    return hasBuffer && typeof options.callback === 'function' ? new UserBuffer(options) : undefined
  }

  /** False until the option's function has returned a buffer. */
  get isReady(): boolean {
    return this.#buffer !== undefined
  }

  get hasLeftover(): boolean {
    return this.#leftover !== undefined
  }

  /** Returns whether the socket should go on reading. Without a chunk, delivers what a pause left over. */
  deliver(socket: object, isReading: () => boolean, chunk = this.#leftover): boolean {
    this.#leftover = chunk
    while (this.#leftover) {
      const buffer = this.#buffer!
      if (!isReading() || buffer.length === 0) return false
      const count = this.#leftover.copy(buffer)
      this.#leftover = count < this.#leftover.length ? this.#leftover.subarray(count) : undefined
      const wantsMore = this.#options.callback.call(socket, count, buffer) !== false
      this.#renew()
      if (!wantsMore) return false
    }
    return true
  }

  #renew(): void {
    const { buffer } = this.#options
    const next = typeof buffer === 'function' ? buffer() : buffer
    if (next instanceof Uint8Array) this.#buffer = next
  }
}
