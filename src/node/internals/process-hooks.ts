// The undocumented members of `process` that the bridge needs.
const { _tickCallback: tickCallback } = process as { _tickCallback?: () => void }

/**
 * Runs `process.nextTick` callbacks and promise jobs now. Node has no public way to do so.
 *
 * Undefined where the function is missing, or would warn (`--pending-deprecation`). The bridge then returns to Node
 * after every callback.
 */
export const runTicks = tickCallback?.name === 'runNextTicks' ? tickCallback : undefined

/** Calls `action` as the last step of `process.exit()`, whatever has become of the listeners for 'exit'. */
export function beforeRealExit(action: () => void): void {
  const { reallyExit } = process as { reallyExit?: (code: number) => void }
  if (reallyExit) Object.assign(process, { reallyExit: (code: number) => (action(), reallyExit.call(process, code)) })
}
