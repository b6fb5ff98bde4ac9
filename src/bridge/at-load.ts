// Taken at load, so that fake timers cannot stop I/O. `register` loads this before the program runs.
import { AsyncResource } from 'node:async_hooks'

export const { clearTimeout, setImmediate, setTimeout } = process.getBuiltinModule('node:timers')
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
