import { type EventKind, signalInit, signalReclaim, signalStart, signalStop } from '../bridge/binding.js'
import { Request } from '../bridge/request.js'
import { check } from '../bridge/error.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { type SignalName, signalName, signalNumber } from '../arguments/signal-names.js'
import { checkFunction } from '../arguments/validate.js'

type SignalCallback = (signum: number) => void

/** How many started handles of this thread wait for each signal. */
const waiting = new Map<SignalName, number>()
const placeholder = (): void => {}

// Node's libuv replaces a signal's handler when the first `process.on` listener comes and when the last goes. Node's
// own hooks were added earlier, so these run just after that.
for (const change of ['newListener', 'removeListener']) {
  process.on(change, (event) => {
    if (typeof event === 'string' && event.startsWith('SIG')) {
      const { signals } = process.getBuiltinModule('node:os').constants
      if (Object.hasOwn(signals, event)) signalReclaim(signals[event as SignalName])
    }
  })
}

/** A listener of our own keeps Node from passing through the default action when the program removes its last one. */
function countWaiting(signum: number, change: 1 | -1): void {
  const name = signalName(signum)
  if (!name) return
  const count = (waiting.get(name) ?? 0) + change
  waiting.set(name, count)
  if (count === 0) process.off(name, placeholder)
  else if (count === 1 && change === 1) process.on(name, placeholder)
}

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
    const signum = signalNumber(signal, 'signal')
    checkFunction(callback, 'callback')
    const epoch = signum === this.#signum ? this.#epoch : (this.#epoch + 1) | 0
    check(signalStart(this.use('start'), this.id, epoch, signum), 'signal')
    countWaiting(signum, 1)
    countWaiting(this.#signum, -1)
    this.#signum = signum
    this.#epoch = epoch
    this.#oneshot = false
    this.#request = new Request(callback)
    return this
  }

  /** Like `start`, and stops before the first callback. */
  startOneshot(signal: SignalName | number, callback: SignalCallback): this {
    this.start(signal, callback)
    this.#oneshot = true
    return this
  }

  /** Stops. When nothing else listens for the signal, its default action is back. */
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
