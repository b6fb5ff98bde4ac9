import { type EventKind, TimerCommand, timerDueIn } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { errorCodes, UvError } from '../bridge/error.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkDuration, checkFunction } from '../arguments/validate.js'

/** Epochs stay small integers, which V8 stores without allocating. */
const EPOCH_MASK = 0x3fff_ffff

/** Those whose `repeat` has been set since they last fired. */
const changed = new WeakSet<Timer>()

/** Calls back after a time, once or repeatedly. Times are milliseconds from `loop.now`, rounded up. */
export class Timer extends Handle {
  #request: Request<() => void> | undefined
  #repeat = 0
  /** Odd while started. Each start and stop changes it, which voids a firing that is already in the batch. */
  #epoch = 0

  // oxlint-disable-next-line no-useless-constructor -- the base's is protected
  constructor(loop?: Loop) {
    super(loop)
  }

  override get type(): 'timer' {
    return 'timer'
  }

  override get active(): boolean {
    return (this.#epoch & 1) === 1
  }

  /** The interval between firings; 0 for none. A new value applies after the next firing. */
  get repeat(): number {
    return this.#repeat
  }

  set repeat(repeat: number) {
    checkDuration(repeat, 'repeat')
    this.loop.bridge.timers.push(this.peek('repeat'), TimerCommand.SetRepeat, this.id, 0, 0, Math.ceil(repeat))
    this.#repeat = Math.ceil(repeat)
    changed.add(this)
  }

  /** The time until a started timer is due, or 0. */
  get dueIn(): number {
    this.loop.bridge.catchUp()
    return this.active ? timerDueIn(this.loop.bridge.key, this.id) : 0
  }

  /** Fires after `timeout`, and then every `repeat` unless that is 0. Restarts a timer that is running. */
  start(timeout: number, repeat: number, callback: () => void): this {
    checkDuration(timeout, 'timeout')
    checkDuration(repeat, 'repeat')
    checkFunction(callback, 'callback')
    this.schedule(this.use('start'), Math.ceil(timeout), Math.ceil(repeat))
    this.#request = new HandleRequest(this, callback)
    return this
  }

  /** Stops the timer. */
  stop(): this {
    this.loop.bridge.timers.push(this.use('stop'), TimerCommand.Stop, this.id)
    this.#epoch = (this.#epoch + 1) & EPOCH_MASK & ~1
    return this
  }

  /** Restarts a repeating timer with `repeat` as the timeout. Throws EINVAL if it was never started. */
  again(): this {
    const key = this.use('again')
    if (!this.#request) throw new UvError(errorCodes.EINVAL, 'again', {}, 'the timer was never started')
    if (this.#repeat > 0) this.schedule(key, this.#repeat, this.#repeat)
    return this
  }

  /** @internal Has a timer that was started fire once, after whole milliseconds, with the callback and context that it has. */
  restart(timeout: number): void {
    this.schedule(this.use('start'), timeout, 0)
  }

  /** @internal Closes it without a closing phase, for which the loop would stay alive. */
  discard(): void {
    if (!this.closing) this.stop().ref().retire()
  }

  override fileno(): number {
    this.peek('fileno')
    throw new UvError(errorCodes.EINVAL, 'fileno')
  }

  // Not a # method, which would cost every timer a field.
  private schedule(key: number, timeout: number, repeat: number): void {
    const { bridge } = this.loop
    this.#epoch = ((this.#epoch + 1) & EPOCH_MASK) | 1
    this.#repeat = repeat
    bridge.refreshTimeForTimer()
    bridge.timers.push(key, TimerCommand.Start, this.id, this.#epoch, timeout, repeat)
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, epoch: number, repeats: number): void {
    if (epoch !== this.#epoch) return
    const { bridge } = this.loop
    // An earlier callback of this batch may have changed `repeat` after the native timer acted on it.
    if (this.#repeat === 0) {
      if (repeats) this.stop()
      else this.#epoch = (epoch + 1) & EPOCH_MASK
    } else if (changed.delete(this) || !repeats) {
      this.again()
    }
    bridge.call(this.#request!)
  }

  /** @internal */
  protected override setRef(key: number, referenced: boolean): void {
    this.loop.bridge.timers.push(key, referenced ? TimerCommand.Ref : TimerCommand.Unref, this.id)
  }

  /** @internal */
  protected override closeNative(key: number): void {
    this.loop.bridge.timers.push(key, TimerCommand.Close, this.id)
  }

  /** @internal */
  protected override release(): void {
    this.#request = undefined
    this.#epoch = 0
  }
}
