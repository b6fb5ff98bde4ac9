import { INT32_MAX } from '../../arguments/validate.js'

/** The warnings that are given only once, and by an older Node never. */
const unsaid = new Set(parseInt(process.versions.node) >= 23 ? ['TimeoutNegativeWarning', 'TimeoutNaNWarning'] : [])

const warn = (fault: string, name: string) => process.emitWarning(`${fault}\nTimeout duration was set to 1.`, name)

function warnOnce(fault: string, name: string): void {
  if (unsaid.delete(name)) warn(fault, name)
}

/** Milliseconds, with their fraction. What is out of range is 1. */
export function readDelay(value: unknown): number {
  const delay = value === undefined ? 1 : (value as number) * 1
  if (delay >= 1 && delay <= INT32_MAX) return delay
  if (delay > INT32_MAX) warn(`${delay} does not fit into a 32-bit signed integer.`, 'TimeoutOverflowWarning')
  else if (delay < 0) warnOnce(`${delay} is a negative number.`, 'TimeoutNegativeWarning')
  else if (Number.isNaN(delay)) warnOnce('NaN is not a number.', 'TimeoutNaNWarning')
  return 1
}
