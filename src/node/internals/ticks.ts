const { _tickCallback: tickCallback } = process as { _tickCallback?: () => void }

/**
 * Runs `process.nextTick` callbacks and promise jobs now. Node has no public way to do so.
 *
 * Undefined where the function is missing, or would warn (`--pending-deprecation`). The bridge then returns to Node
 * after every callback.
 */
export const runTicks = tickCallback?.name === 'runNextTicks' ? tickCallback : undefined
