import { type LoopMetrics, NativeRunMode } from '../bridge/binding.js'
import { invalidType } from '../arguments/errors.js'
import { Bridge } from '../bridge/bridge.js'
import { type Keeper, Diagnostics, listKeepers, type SlowCallbackOptions } from '../bridge/diagnostics.js'
import { check, errorCodes, UvError } from '../bridge/error.js'
import type { Handle } from './handle.js'
import { signalNumber, type SignalName } from '../arguments/signal-names.js'
import { checkFunction, checkObject, checkOneOf, flag } from '../arguments/validate.js'

export type { LoopMetrics }

/** 'default' runs until the loop is no longer alive; 'once' and 'nowait' run one iteration, with and without waiting. */
export type RunMode = 'default' | 'once' | 'nowait'

const RUN_MODES = { default: NativeRunMode.Default, once: NativeRunMode.Once, nowait: NativeRunMode.NoWait }

/** Settings for `Loop.configure`. One that is left out stays as it is. */
export interface LoopOptions {
  /** Block this signal while polling. Only SIGPROF is allowed. */
  blockSignal?: SignalName | number
  /** Measure `metrics().idleTime` from now on. */
  metricsIdleTime?: boolean
  /** Measure `metrics().phaseTimes` from now on. */
  metricsPhaseTime?: boolean
  /** Note where each handle and request is made from now on, for `dump()`. On from the start if `UVIUM_DEBUG=1`. */
  trackOrigins?: boolean
  /** Report callbacks that block the loop for too long. Null turns that off. */
  slowCallback?: SlowCallbackOptions | null
  /** Whether an attached loop may poll for a moment before it sleeps. On unless `UVIUM_LINGER=0`. */
  linger?: boolean
}

let defaultLoop: Loop | undefined

/** An event loop. It turns only inside `run()`, or after `attach()`. */
export class Loop {
  /** Private, since it leads to every other handle, and logging one connection must not show them all. */
  readonly #bridge = new Bridge()
  #closed = false

  constructor() {
    if (process.env.UVIUM_DEBUG === '1') this.configure({ trackOrigins: true })
  }

  /** @internal */
  get bridge(): Bridge {
    return this.#bridge
  }

  /** This thread's default loop, attached to Node's. It is made on first use, and again after it has been closed. */
  static default(): Loop {
    if (!defaultLoop || defaultLoop.#closed) {
      const loop = new Loop()
      loop.attach()
      defaultLoop = loop
    }
    return defaultLoop
  }

  /** Whether there are referenced active handles, requests in flight or closing handles. */
  get alive(): boolean {
    this.#bridge.flush()
    return this.#bridge.native.alive()
  }

  /** Whether Node's loop turns this one. */
  get attached(): boolean {
    return this.#bridge.attached
  }

  /** Whether `close()` has succeeded. */
  get closed(): boolean {
    return this.#closed
  }

  /** The cached time in milliseconds, on the clock of `hrtime()`. */
  get now(): number {
    this.#bridge.catchUp()
    return this.#bridge.native.now()
  }

  /** The poller's descriptor, which is readable when there are events to collect. -1 on Windows. */
  get backendFd(): number {
    this.assertOpen('backendFd')
    return this.#bridge.native.backendFd()
  }

  /** How many milliseconds the poll phase would wait now; -1 for no limit. */
  get backendTimeout(): number {
    this.#bridge.catchUp()
    return this.#bridge.native.backendTimeout()
  }

  /**
   * Runs the loop, blocking Node, and returns whether it is still alive. Ticks and promise jobs wait until it returns.
   * If a callback throws, the iteration is finished and the error is thrown from here.
   */
  run(mode: RunMode = 'default'): boolean {
    checkOneOf(mode, 'mode', Object.keys(RUN_MODES))
    this.assertOpen('run')
    return this.#bridge.run(RUN_MODES[mode])
  }

  /** Ends the current `run()` after this iteration, or the next one before its first. */
  stop(): void {
    this.#bridge.native.stop()
    this.#bridge.wake()
  }

  /** Refreshes `now`. */
  updateTime(): void {
    this.#bridge.flush()
    this.#bridge.native.updateTime()
  }

  /** Calls `visit` for every handle that is not yet closed. */
  walk(visit: (handle: Handle) => void): void {
    checkFunction(visit, 'visit')
    for (const handle of this.#bridge.receivers.filter((receiver) => receiver && 'type' in receiver))
      visit(handle as Handle)
  }

  /** Changes settings. */
  configure(options: LoopOptions): void {
    checkObject(options, 'options')
    this.assertOpen('configure')
    const { native } = this.bridge
    const [metricsIdleTime, lingers] = [flag(options, 'metricsIdleTime'), flag(options, 'linger')]
    const metricsPhaseTime = flag(options, 'metricsPhaseTime')
    const diagnostics = Diagnostics.configured(this.#bridge.diagnostics, options)
    if (options.blockSignal !== undefined) {
      check(native.blockSignal(signalNumber(options.blockSignal, 'options.blockSignal')), 'configure')
    }
    this.#bridge.diagnostics = diagnostics
    if (metricsPhaseTime) native.measurePhaseTime()
    if (metricsIdleTime) native.measureIdleTime()
    if (options.linger !== undefined) native.setLingers(lingers)
  }

  /** The loop's counters. */
  metrics(): LoopMetrics {
    return this.#bridge.native.metrics()
  }

  /** The handles and requests that keep the loop alive. */
  dump(): Keeper[] {
    return listKeepers(this.bridge)
  }

  /** Has Node's loop turn this one. Node then stays alive for as long as this loop is. */
  attach(): void {
    this.assertOpen('attach')
    this.#bridge.attach()
  }

  /** Undoes `attach()`. Handles stay as they are, and their events wait. */
  detach(): void {
    this.#bridge.detach()
  }

  /** Releases the loop's descriptors. Throws EBUSY while any handle or request is open. May be repeated. */
  close(): void {
    if (this.#closed) return
    if (!this.#bridge.isEmpty) throw new UvError(errorCodes.EBUSY, 'close', {}, 'the loop has open handles or requests')
    this.#bridge.finishTurn('close')
    check(this.#bridge.native.close(), 'close')
    this.#closed = true
    this.detach()
  }

  /** Calls `close()`. */
  [Symbol.dispose](): void {
    this.close()
  }

  /** @internal */
  assertOpen(syscall: string): void {
    if (this.#closed) throw new UvError(errorCodes.EBADF, syscall, {}, 'the loop is closed')
  }
}

/** @internal */
export function loopOrDefault(loop: unknown): Loop {
  if (loop === undefined) return Loop.default()
  if (!(loop instanceof Loop)) throw invalidType('loop', 'an instance of Loop', loop)
  return loop
}

/** @internal Sorts out the arguments of a constructor that takes an optional loop and then options. */
export function loopAndOptions<T extends object>(first?: Loop | T, second?: T): [Loop | undefined, Partial<T>] {
  const hasLoop = first instanceof Loop || typeof first !== 'object' || second !== undefined
  const options = (hasLoop ? second : first) ?? {}
  checkObject(options, 'options')
  return [hasLoop ? (first as Loop | undefined) : undefined, options]
}
