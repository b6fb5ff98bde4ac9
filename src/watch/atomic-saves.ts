import { lstatSync } from 'node:fs'
import type { WatchEvent } from './messages.js'
import { fold, lineage } from './spelling.js'

const DEFAULT_MS = 100
/** For the engine to report a file that has settled. */
const GRACE_MS = 1000

interface Options {
  atomic?: boolean | number
  persistent?: boolean
  /** For how long the engine holds back a file that has just been written. */
  settle?: number
}

/** @internal Passes events on, but makes an update of a file's deletion and its creation soon after. */
export class AtomicSaves {
  readonly #delay: number
  readonly #settle: number
  readonly #persistent: boolean
  readonly #deliver: (event: WatchEvent) => void
  readonly #held = new Map<string, { event: WatchEvent; timer: NodeJS.Timeout }>()
  /** The held paths at or below each path. A checkout holds thousands while it makes and removes folders. */
  readonly #heldWithin = new Map<string, Set<string>>()

  constructor(options: Options, deliver: (event: WatchEvent) => void) {
    this.#delay = options.atomic === true ? DEFAULT_MS : options.atomic || 0
    this.#settle = options.settle ?? 0
    this.#persistent = options.persistent !== false
    this.#deliver = deliver
  }

  push(event: WatchEvent): void {
    const { type, path, kind } = event
    if (this.#delay > 0 && kind !== 'dir' && type === 'delete') {
      const timer: NodeJS.Timeout = setTimeout(
        () => (this.#isSettling(path) ? timer.refresh() : this.#release(path)),
        this.#delay,
      )
      this.#held.set(path, { event, timer: this.#persistent ? timer : timer.unref() })
      for (const above of lineage(path)) {
        this.#heldWithin.set(above, (this.#heldWithin.get(above) ?? new Set<string>()).add(path))
      }
    } else if (kind === 'dir') {
      for (const held of this.#heldWithin.get(fold(path)) ?? []) this.#release(held)
      this.#deliver(event)
    } else {
      this.#deliver(this.#take(path) ? { ...event, type: 'update', isReplacement: true } : event)
    }
  }

  clear(): void {
    for (const path of this.#held.keys()) this.#take(path)
  }

  /** Whether the file is back, and its creation is being held back. */
  #isSettling(path: string): boolean {
    if (this.#settle === 0) return false
    try {
      const stats = lstatSync(path)
      return !stats.isDirectory() && Math.abs(Date.now() - stats.ctimeMs) < this.#settle + GRACE_MS
    } catch {
      return false
    }
  }

  #take(path: string): WatchEvent | undefined {
    const held = this.#held.get(path)
    if (!held) return undefined
    clearTimeout(held.timer)
    this.#held.delete(path)
    for (const above of lineage(path)) {
      const paths = this.#heldWithin.get(above)
      if (paths?.delete(path) && paths.size === 0) this.#heldWithin.delete(above)
    }
    return held.event
  }

  #release(path: string): void {
    this.#deliver(this.#take(path)!)
  }
}
