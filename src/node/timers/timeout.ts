import { Loop } from '../../handles/loop.js'
import { Timer } from '../../handles/timer.js'
import { checkFunction, INT32_MAX } from '../../arguments/validate.js'
import { Context } from '../../bridge/request.js'

type Callback = (...args: unknown[]) => void

/** Far from Node's own ids, which `clearTimeout` also takes. */
let nextId = 2 ** 40
const byId = new Map<number, Timeout>()

function readDelay(value: unknown): number {
  const delay = value === undefined ? 1 : (value as number) * 1
  if (delay > INT32_MAX) {
    const message = `${delay} does not fit into a 32-bit signed integer.\nTimeout duration was set to 1.`
    process.emitWarning(message, 'TimeoutOverflowWarning')
  }
  return delay >= 1 && delay <= INT32_MAX ? Math.trunc(delay) : 1
}

/** What `setTimeout` and `setInterval` return. */
export class Timeout {
  readonly #delay: number
  readonly #repeats: boolean
  readonly #args: unknown[]
  #callback: Callback | null
  #timer: Timer | undefined
  #context!: Context
  #referenced = true
  #id: number | undefined

  constructor(callback: Callback, delay: unknown, args: unknown[], repeats: boolean) {
    checkFunction(callback, 'callback')
    this.#callback = callback
    this.#delay = readDelay(delay)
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
    this.#callback = callback
    if (!callback) this.#end()
  }

  get _destroyed(): boolean {
    return this.#timer === undefined
  }

  refresh(): this {
    if (!this.#callback) return this
    if (!this.#timer) {
      this.#timer = this.#referenced ? new Timer() : new Timer().unref()
      this.#context = new Context()
      if (this.#id) byId.set(this.#id, this)
    }
    // Node counts from the call, not from the start of the phase.
    Loop.default().updateTime()
    this.#timer.start(this.#delay, 0, () => {
      if (this.#repeats) this.refresh()
      else this.#end()
      this.#context.runInAsyncScope(this.#callback!, this, ...this.#args)
    })
    return this
  }

  #end(): void {
    this.#timer?.discard()
    this.#timer = undefined
    if (this.#id) byId.delete(this.#id)
  }

  hasRef(): boolean {
    return this.#referenced
  }

  ref(): this {
    this.#referenced = true
    this.#timer?.ref()
    return this
  }

  unref(): this {
    this.#referenced = false
    this.#timer?.unref()
    return this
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
