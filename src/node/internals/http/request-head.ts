// A short way through the making of `request.headers`, for a common name that stands once. `Set-Cookie`, whose value
// is always an array, must not be among the known names.
import { LOWER_CASE_NAMES } from '../../../bridge/http-framing.js'
import { type Incoming, incoming, isOnEngine } from './shape.js'

const nodes = incoming._addHeaderLine

export function _addHeaderLine(this: Incoming, name: string, value: string, into: Record<string, unknown>): void {
  const key = isOnEngine(this) ? LOWER_CASE_NAMES.get(name) : undefined
  if (key !== undefined && into[key] === undefined) into[key] = value
  else nodes.call(this, name, value, into)
}
