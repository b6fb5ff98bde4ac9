// Seeing inside the loop. None of this runs until it is asked for.
import type { Bridge, Receiver } from './bridge.js'
import { preciseNow } from './at-load.js'
import type { Handle } from '../handles/handle.js'
import type { LoopOptions } from '../handles/loop.js'
import { checkDuration, checkFunction, checkObject, flag } from '../arguments/validate.js'

/** Something that keeps a loop alive. */
export interface Keeper {
  /** Which of the two it is. */
  kind: 'handle' | 'request'
  /** The handle's type, or the request's operation. */
  type: string
  /** The handle itself, or the one that the request is on. */
  handle?: Handle
  /** The stack at which the handle or pool request was made, with `trackOrigins`. */
  origin?: string
}

/** A callback that has blocked the loop. */
export interface SlowCallback extends Omit<Keeper, 'kind'> {
  /** The function's name; empty if it has none, or if the time went to code after an `await`. */
  name: string
  /** Milliseconds, including the ticks and promise jobs that it caused. */
  duration: number
}

/** When and how to report a slow callback. */
export interface SlowCallbackOptions {
  /** Milliseconds. */
  threshold: number
  /** By default, a process warning. */
  report?: (slow: SlowCallback) => void
}

const OWN_FILES = __dirname.replace(/[^\\/]+$/, '')

function warn({ name, type, duration, origin }: SlowCallback): void {
  const message = `The ${type} callback ${name || '(anonymous)'} blocked the loop for ${duration.toFixed(1)} ms`
  process.emitWarning(message, { type: 'SlowCallbackWarning', detail: origin })
}

function identify(receiver: Receiver): Pick<Keeper, 'type' | 'handle'> {
  if ('syscall' in receiver) return { type: receiver.syscall as string }
  return { type: (receiver as Handle).type, handle: receiver as Handle }
}

/** @internal */
export class Diagnostics {
  /** The first callback since timing began. */
  callback: { name: string } | undefined
  readonly #origins: (string | undefined)[] | undefined
  readonly #slow: Required<SlowCallbackOptions> | undefined

  private constructor(origins?: (string | undefined)[], slow?: Required<SlowCallbackOptions>) {
    this.#origins = origins
    this.#slow = slow
  }

  /** Undefined if the options leave everything off. */
  static configured(old: Diagnostics | undefined, options: LoopOptions): Diagnostics | undefined {
    let [origins, slow] = old ? [old.#origins, old.#slow] : []
    if (options.trackOrigins !== undefined) origins = flag(options, 'trackOrigins') ? (origins ?? []) : undefined
    if (options.slowCallback === null) slow = undefined
    else if (options.slowCallback !== undefined) {
      checkObject(options.slowCallback, 'options.slowCallback')
      slow = { threshold: options.slowCallback.threshold, report: options.slowCallback.report ?? warn }
      checkDuration(slow.threshold, 'options.slowCallback.threshold')
      checkFunction(slow.report, 'options.slowCallback.report')
    }
    return origins || slow ? new Diagnostics(origins, slow) : undefined
  }

  noteOrigin(id: number): void {
    if (!this.#origins) return
    const limit = Error.stackTraceLimit
    Error.stackTraceLimit = limit + 10
    const frames = new Error().stack?.split('\n').slice(1) ?? []
    Error.stackTraceLimit = limit
    this.#origins[id] = frames.filter((frame) => !frame.includes(OWN_FILES)).join('\n')
  }

  originOf(id: number): Pick<Keeper, 'origin'> {
    return this.#origins?.[id] === undefined ? {} : { origin: this.#origins[id] }
  }

  /** Returns what to call when the receiver's callback is over. */
  timeCallback(receiver: Receiver | undefined, id: number): (() => void) | undefined {
    const slow = this.#slow
    if (!slow || !receiver) return undefined
    const [start, origin] = [preciseNow(), this.originOf(id)]
    this.callback = undefined
    // Nameless, because it counts as the callback where there was none.
    return () => {
      const duration = preciseNow() - start
      if (duration > slow.threshold)
        slow.report({ ...identify(receiver), ...origin, name: this.callback?.name ?? '', duration })
    }
  }
}

/** @internal */
export function listKeepers({ receivers, diagnostics }: Bridge): Keeper[] {
  return receivers.flatMap((receiver, id): Keeper[] => {
    if (!receiver) return []
    const subject = { ...identify(receiver), ...diagnostics?.originOf(id) }
    const { handle } = subject
    if (!handle) return [{ kind: 'request', ...subject }]
    const requests = handle.requests().map((type): Keeper => ({ kind: 'request', ...subject, type }))
    return handle.closing || (handle.active && handle.hasRef) ? [{ kind: 'handle', ...subject }, ...requests] : requests
  })
}
