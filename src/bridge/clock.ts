const { uptime } = process

/** Monotonic milliseconds with a fraction. Unlike `performance.now`, it loads no module and fake timers leave it be. */
export const preciseNow = (): number => uptime() * 1000
