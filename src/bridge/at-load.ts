// Taken at load, so that fake timers cannot stop I/O. `register` loads this before the program runs.
import { AsyncResource } from 'node:async_hooks'
import { chain } from './promises.js'

const timers = process.getBuiltinModule('node:timers')

function makesImmediates(set: typeof timers.setImmediate): boolean {
  if (`${set}`.includes('new Immediate(')) return true
  // sinon would count the probe. It is never cleared, because a fake one would corrupt Node's queue.
  return !('clock' in set) && '_onImmediate' in Object(set(() => {}))
}

/** An earlier preload may have put them there. A tracer's wrappers are no fakes. */
export const hadFakeTimers = !makesImmediates(timers.setImmediate)

export const { clearTimeout, setImmediate, setTimeout } = timers

/** Like `setImmediate`, if need be by a way that fakes leave alone. */
export const inCheckPhase: (callback: () => void) => unknown = hadFakeTimers
  ? (callback) => chain(process.getBuiltinModule('node:timers/promises').scheduler.yield(), () => callback())
  : setImmediate

export const { nextTick } = process

/** Whole milliseconds, and not monotonic. */
export const wallClock = Date.now

const { hrtime } = process

/** Monotonic milliseconds with a fraction. Unlike `performance.now`, it loads no module. */
export function preciseNow(): number {
  const time = hrtime()
  return time[0] * 1e3 + time[1] / 1e6
}

/** The asynchronous context of that moment. What the system starts, such as a connection, begins in it. */
export const outermost = new AsyncResource('UVIUM')
