import { eachDespiteErrors } from '../despite-errors.js'
import type { WatchEvent } from '../messages.js'

const RETRY_MS = 100

/**
 * @internal Events that are tried again: of a file that is being written, or that `alwaysStat` found no stats for. Another
 * usually follows, but not if the writing is over, or the path is back before the engine looks again.
 */
export class Postponed {
  readonly #events = new Map<string, WatchEvent>()
  readonly #retry: (event: WatchEvent) => void
  #timer: NodeJS.Timeout | undefined

  constructor(retry: (event: WatchEvent) => void) {
    this.#retry = retry
  }

  add(event: WatchEvent, keepsAlive = false): void {
    this.#events.set(event.path, event)
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      eachDespiteErrors([...this.#events.values()], this.#retry)
    }, RETRY_MS).unref()
    if (keepsAlive) this.#timer.ref()
  }

  /** What `event` is to listeners who have not had the postponed one of its path, which it replaces. */
  merge(event: WatchEvent): WatchEvent | undefined {
    const isUnheardOf = this.#events.get(event.path)?.type === 'create'
    this.#events.delete(event.path)
    if (!isUnheardOf) return event
    return event.type === 'delete' ? undefined : { ...event, type: 'create' }
  }

  clear(): void {
    this.#events.clear()
    clearTimeout(this.#timer)
    this.#timer = undefined
  }
}
