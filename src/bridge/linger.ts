import { preciseNow } from './at-load.js'

const WINDOW_MS = 0.05
const MAX_PENALTY = 255

/**
 * Decides whether to keep polling after a turn rather than sleep. Waking from sleep is slow, so a short spin
 * wins when the next event is near. Each spin that finds nothing makes the following ones rarer.
 */
export class Linger {
  enabled = process.env.UVIUM_LINGER !== '0'
  #deadline = 0
  #penalty = 0
  #chancesToSkip = 0

  continuesAfter(sawEvents: boolean): boolean {
    if (sawEvents) return this.#begin()
    if (this.#deadline === 0) return false
    if (preciseNow() < this.#deadline) return true
    this.#deadline = 0
    this.#chancesToSkip = this.#penalty = Math.min(4 * this.#penalty + 1, MAX_PENALTY)
    return false
  }

  #begin(): boolean {
    if (this.#deadline > 0) this.#penalty >>= 1
    const lingers = this.enabled && this.#chancesToSkip === 0
    if (this.#chancesToSkip > 0) this.#chancesToSkip--
    this.#deadline = lingers ? preciseNow() + WINDOW_MS : 0
    return lingers
  }
}
