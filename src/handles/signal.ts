import { type EventKind, signalInit, signalStart, signalStop } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { check } from '../bridge/error.js'
import { countWaiting } from '../bridge/signal-sharing.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { type SignalName, signalNumber } from '../arguments/signal-names.js'
import { checkFunction } from '../arguments/validate.js'

type SignalCallback = (signum: number) => void

/** Calls back when the process gets a signal. It works beside `process.on`, in Workers, and in a blocking run. */
export class Signal extends Handle {
  #request: Request<SignalCallback> | undefined
  #signum = 0
  #oneshot = false
  /** Changes with the signal, which voids a delivery that is already in the batch. */
  #epoch = 0

  constructor(loop?: Loop) {
    super(loop)
    this.init((key) => check(signalInit(key, this.id), 'signal'))
  }

  override get type(): 'signal' {
    return 'signal'
  }

  /** The number of the signal that it waits for, or 0. */
  get signum(): number {
    return this.#signum
  }

  /** Waits for this signal instead of any other. EINVAL for one that cannot be caught, or that reports a fault. */
  start(signal: SignalName | number, callback: SignalCallback): this {
    return this.#start(signal, callback, false)
  }

  /** Like `start`, and stops before the first callback. If nothing else listens, a second signal has the default action. */
  startOneshot(signal: SignalName | number, callback: SignalCallback): this {
    return this.#start(signal, callback, true)
  }

  #start(signal: SignalName | number, callback: SignalCallback, isOneshot: boolean): this {
    const signum = signalNumber(signal, 'signal')
    checkFunction(callback, 'callback')
    const epoch = signum === this.#signum ? this.#epoch : (this.#epoch + 1) | 0
    check(signalStart(this.use('start'), this.id, epoch, signum, isOneshot), 'signal')
    countWaiting(signum, 1)
    countWaiting(this.#signum, -1)
    this.#signum = signum
    this.#epoch = epoch
    this.#oneshot = isOneshot
    this.#request = new HandleRequest(this, callback)
    return this
  }

  /** Stops. When nothing else listens for the signal, its earlier action is back. */
  stop(): this {
    this.release()
    return this
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, epoch: number): void {
    const [request, signum] = [this.#request, this.#signum]
    if (!request || epoch !== this.#epoch) return
    if (this.#oneshot) this.stop()
    this.loop.bridge.call(request, signum)
  }

  /** @internal */
  protected override release(): void {
    signalStop(this.use('stop'), this.id)
    countWaiting(this.#signum, -1)
    this.#signum = 0
    this.#request = undefined
  }
}
