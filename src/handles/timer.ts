import type { EventKind } from '../../index.js'
import { Request } from './bridge/request.js'
import { errorCodes, UvError } from './error.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkDuration, checkFunction } from './validate.js'

/** Calls back after a time, once or repeatedly. Times are milliseconds from `loop.now`, rounded up. */
export class Timer extends Handle {
  #request: Request<() => void> | undefined
  #repeat = 0
  /** Changes with each start and stop, which voids a firing that is already in the batch. */
  #epoch = 0

  constructor(loop?: Loop) {
    super(loop)
    this.loop.bridge.native.timerInit(this.id)
  }

  override get type(): 'timer' {
    return 'timer'
  }

  /** The interval between firings; 0 for none. A new value applies after the next firing. */
  get repeat(): number {
    return this.#repeat
  }

  set repeat(repeat: number) {
    checkDuration(repeat, 'repeat')
    this.peek('repeat').timerSetRepeat(this.id, Math.ceil(repeat))
    this.#repeat = Math.ceil(repeat)
  }

  /** The time until the timer is due, or 0. */
  get dueIn(): number {
    return this.closing ? 0 : this.loop.bridge.native.timerDueIn(this.id)
  }

  /** Fires after `timeout`, and then every `repeat` unless that is 0. Restarts a timer that is running. */
  start(timeout: number, repeat: number, callback: () => void): this {
    checkDuration(timeout, 'timeout')
    checkDuration(repeat, 'repeat')
    checkFunction(callback, 'callback')
    this.#schedule('start', Math.ceil(timeout), Math.ceil(repeat))
    this.#request = new Request(callback)
    return this
  }

  /** Stops the timer. */
  stop(): this {
    this.use('stop').timerStop(this.id)
    this.#epoch = (this.#epoch + 1) | 0
    return this
  }

  /** Restarts a repeating timer with `repeat` as the timeout. Throws EINVAL if it was never started. */
  again(): this {
    this.peek('again')
    if (!this.#request) throw new UvError(errorCodes.EINVAL, 'again', {}, 'the timer was never started')
    if (this.#repeat > 0) this.#schedule('again', this.#repeat, this.#repeat)
    return this
  }

  #schedule(syscall: string, timeout: number, repeat: number): void {
    const native = this.use(syscall)
    this.#epoch = (this.#epoch + 1) | 0
    this.#repeat = repeat
    native.timerStart(this.id, this.#epoch, timeout, repeat)
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, epoch: number): void {
    if (this.#request && epoch === this.#epoch) this.loop.bridge.call(this.#request)
  }

  /** @internal */
  protected override release(): void {
    this.#request = undefined
  }
}
