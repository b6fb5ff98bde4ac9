// Errors for bad arguments. They carry Node's codes and wording, so the drop-in modules can throw them as they are.
import { inspect } from 'node:util'

export type CodedError = Error & { code: string }

export function codedError(code: string, message: string, Base: ErrorConstructor = Error): CodedError {
  const error = Object.assign(new Base(message), { code })
  const heading = `${error.name} [${code}]: ${message}`
  Error.captureStackTrace(error, codedError)
  error.stack = error.stack?.replace(`${error.name}: ${message}`, () => heading)
  return Object.defineProperty(error, 'toString', { value: () => heading, configurable: true, writable: true })
}

function describe(value: unknown): string {
  if (value == null) return String(value)
  if (typeof value === 'function') return `function ${value.name}`
  if (typeof value === 'object') {
    const name: unknown = value.constructor?.name
    return name === undefined ? inspect(value, { depth: -1 }) : `an instance of ${name}`
  }
  const shown = typeof value === 'string' && value.length > 28 ? `${value.slice(0, 25)}...` : value
  return `type ${typeof value} (${inspect(shown)})`
}

const role = (name: string) => (name.includes('.') ? 'property' : 'argument')

/** `expected` follows "must be": "of type string", "an instance of Loop". */
export function invalidType(name: string, expected: string, value: unknown): CodedError {
  const message = `The "${name}" ${role(name)} must be ${expected}. Received ${describe(value)}`
  return codedError('ERR_INVALID_ARG_TYPE', message, TypeError)
}

export function invalidValue(name: string, value: unknown, reason = 'is invalid'): CodedError {
  const shown = inspect(value)
  const received = shown.length > 128 ? `${shown.slice(0, 128)}...` : shown
  return codedError('ERR_INVALID_ARG_VALUE', `The ${role(name)} '${name}' ${reason}. Received ${received}`, TypeError)
}

export function outOfRange(name: string, range: string, value: unknown): CodedError {
  const isLong = (typeof value === 'bigint' || Number.isInteger(value)) && Math.abs(Number(value)) > 2 ** 32
  const shown = inspect(value, { numericSeparator: isLong })
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${shown}`
  return codedError('ERR_OUT_OF_RANGE', message, RangeError)
}
