import { Loop } from '../../handles/loop.js'
import { Timer } from '../../handles/timer.js'
import { checkFunction } from '../../arguments/validate.js'
import { timerCounts } from '../internals/active-resources.js'
import { readDelay } from './delay.js'

type Callback = (...args: unknown[]) => void

/** Far from Node's own ids, which `clearTimeout` also takes. */
let nextId = 2 ** 40
const byId = new Map<number, Timeout>()

/** What `setTimeout` and `setInterval` return. */
export class Timeout {
  /** The delay, or -1 once cleared. Like `_repeat`, it is only for programs that look at a timeout. */
  _idleTimeout: number
  _repeat: number | null
  readonly #delay: number
  readonly #repeats: boolean
  readonly #args: unknown[]
  #callback: Callback | null
  #timer: Timer | undefined
  #referenced = true
  #isCounted = false
  #id: number | undefined

  constructor(callback: Callback, delay: unknown, args: unknown[], repeats: boolean) {
    checkFunction(callback, 'callback')
    this.#callback = callback
    this._idleTimeout = readDelay(delay)
    this._repeat = repeats ? this._idleTimeout : null
    this.#delay = Math.trunc(this._idleTimeout)
    this.#args = args
    this.#repeats = repeats
    this.refresh()
  }

  static find(value: unknown): Timeout | undefined {
    if (value instanceof Timeout) return value
    return typeof value === 'number' || typeof value === 'string' ? byId.get(Number(value)) : undefined
  }

  // Node's global `clearTimeout` clears a timeout by setting this to null.
  get _onTimeout(): Callback | null {
    return this.#callback
  }

  set _onTimeout(callback: Callback | null) {
    if (!callback && !this._destroyed) this._idleTimeout = -1
    this.#callback = callback
    if (!callback) this.#end()
  }

  get _destroyed(): boolean {
    return this.#timer === undefined
  }

  refresh(): this {
    if (!this.#callback) return this
    // Node counts from the call, not from the start of the phase.
    Loop.default().updateTime()
    if (this.#timer) {
      this.#timer.restart(this.#delay)
      return this
    }
    this.#timer = this.#referenced ? new Timer() : new Timer().unref()
    this.#timer.start(this.#delay, 0, () => this.#fire())
    if (this.#id) byId.set(this.#id, this)
    return this.#recount()
  }

  #fire(): void {
    if (this.#repeats) this.refresh()
    try {
      Reflect.apply(this.#callback!, this, this.#args)
    } finally {
      if (!this.#timer?.active) this.#end()
    }
  }

  #end(): void {
    this.#timer?.discard()
    this.#timer = undefined
    if (this.#id) byId.delete(this.#id)
    this.#recount()
  }

  #recount(): this {
    const counts = this.#referenced && !this._destroyed
    timerCounts.Timeout += Number(counts) - Number(this.#isCounted)
    this.#isCounted = counts
    return this
  }

  hasRef(): boolean {
    return this.#referenced
  }

  ref(): this {
    this.#referenced = true
    this.#timer?.ref()
    return this.#recount()
  }

  unref(): this {
    this.#referenced = false
    this.#timer?.unref()
    return this.#recount()
  }

  close(): this {
    this._onTimeout = null
    return this
  }

  [Symbol.dispose](): void {
    this.close()
  }

  [Symbol.toPrimitive](): number {
    this.#id ??= nextId++
    if (this.#timer) byId.set(this.#id, this)
    return this.#id
  }
}
