import binding = require('./binding.js')
import { checkInteger, INT32_MAX } from '../arguments/validate.js'

/** What an error is about, where that applies. */
export type ErrorSubject = Pick<UvError, 'path' | 'dest' | 'address' | 'port'>

const NAMES = new Map(binding.errorNumbers().map((errno) => [errno, binding.errName(errno)]))
const MESSAGES = new Map([...NAMES.keys()].map((errno) => [errno, binding.strerror(errno)]))

/** libuv's name for an error number: 'ENOENT' for -2. */
export function errName(errno: number): string {
  checkInteger(errno, 'errno', -INT32_MAX)
  return NAMES.get(errno) ?? binding.errName(errno)
}

/** libuv's message for an error number: 'no such file or directory' for -2. */
export function strerror(errno: number): string {
  checkInteger(errno, 'errno', -INT32_MAX)
  return MESSAGES.get(errno) ?? binding.strerror(errno)
}

/** libuv's error numbers by name. */
export const errorCodes: Readonly<Record<string, number>> = Object.freeze(
  Object.fromEntries([...NAMES].map(([errno, name]) => [name, errno])),
)

function describeSubject({ path, dest, address, port }: ErrorSubject): string {
  if (address !== undefined) return port === undefined ? ` ${address}` : ` ${address}:${port}`
  return (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`)
}

/** @internal "ENOENT: no such file or directory, open 'name'" */
export function describeFailure(
  errno: number,
  syscall: string,
  subject: ErrorSubject,
  reason = strerror(errno),
): string {
  return `${errName(errno)}: ${reason}, ${syscall}${describeSubject(subject)}`
}

/** A failure that has one of libuv's error numbers. */
export class UvError extends Error {
  /** The error's name, such as 'ENOENT'. */
  declare readonly code: string
  /** libuv's negative number. */
  declare readonly errno: number
  /** The operation that failed. */
  declare readonly syscall: string
  /** The path that the operation was given. */
  declare readonly path?: string
  /** The second path of an operation that has two. */
  declare readonly dest?: string
  /** The host or socket name that the operation was given. */
  declare readonly address?: string
  /** The port that the operation was given. */
  declare readonly port?: number

  /** `reason` replaces libuv's message where the cause is known more exactly. */
  constructor(errno: number, syscall: string, subject: ErrorSubject = {}, reason?: string) {
    super(describeFailure(errno, syscall, subject, reason))
    Object.assign(this, { errno, code: errName(errno), syscall }, subject)
  }

  static {
    Object.defineProperty(this.prototype, 'name', { value: 'UvError', configurable: true, writable: true })
  }
}

/** @internal Throws if the binding returned an error number. */
export function check<T>(result: T | number, syscall: string, subject?: ErrorSubject): T {
  if (typeof result === 'number' && result < 0) throw new UvError(result, syscall, subject)
  return result as T
}

/** @internal For the binding's calls that throw their error number. */
export function attempt<T>(syscall: string, call: () => T, subject?: ErrorSubject): T {
  try {
    return call()
  } catch (error) {
    const errno = Number((error as Error).message)
    throw errno < 0 ? new UvError(errno, syscall, subject) : error
  }
}

/**
 * @internal Makes the error of an asynchronous operation. Its stack would show only the bridge, and capturing that
 * costs more than serving a connection.
 */
export function withoutStack<T>(make: () => T, keptFrames = 0): T {
  const limit = Error.stackTraceLimit
  Reflect.set(Error, 'stackTraceLimit', Math.min(keptFrames, limit))
  try {
    return make()
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit)
  }
}

/** @internal For a callback. */
export function errorOrNull(status: number, syscall: string, subject?: ErrorSubject): UvError | null {
  return status < 0 ? withoutStack(() => new UvError(status, syscall, subject)) : null
}

/** @internal Raises 'uncaughtException' now, and returns if a listener has handled it. */
export function reportUncaught(error: unknown): void {
  // Where Node cannot tell which line has thrown, it prints this one above the error, unless it holds that text.
  Reflect.apply(binding.reportUncaught, undefined, [error, 'node-do-not-add-exception-line'])
}
