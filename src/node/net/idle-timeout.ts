import { preciseNow } from '../../bridge/clock.js'
import { Timer } from '../../handles/timer.js'

/**
 * Calls back after a time without activity. HTTP changes the timeout twice per request, so activity only moves a
 * deadline, and the timer checks it when it fires.
 */
export class IdleTimeout {
  readonly #timer = new Timer().unref()
  readonly #onIdle: () => void
  #duration = 0
  #deadline = 0
  #armedFor = Infinity

  constructor(onIdle: () => void) {
    this.#onIdle = onIdle
  }

  /** 0 turns it off. */
  set(duration: number): void {
    this.#duration = duration
    this.noteActivity()
  }

  noteActivity(): void {
    if (this.#duration === 0) return
    this.#deadline = preciseNow() + this.#duration
    if (this.#deadline < this.#armedFor) this.#arm(this.#duration)
  }

  close(): void {
    this.#duration = 0
    this.#timer.close()
  }

  #arm(delay: number): void {
    this.#armedFor = this.#deadline
    this.#timer.start(delay, 0, () => {
      this.#armedFor = Infinity
      if (this.#duration === 0) return
      const remaining = this.#deadline - preciseNow()
      if (remaining > 0) this.#arm(remaining)
      else this.#onIdle()
    })
  }
}
