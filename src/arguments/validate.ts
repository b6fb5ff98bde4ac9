import { invalidType, invalidValue, outOfRange } from './errors.js'

export const INT32_MAX = 2 ** 31 - 1
export const UINT32_MAX = 2 ** 32 - 1

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== 'function') throw invalidType(name, 'of type function', value)
}

export function checkOptionalCallback(value: unknown): void {
  if (value !== undefined) checkFunction(value, 'callback')
}

export function checkString(value: unknown, name: string): asserts value is string {
  if (typeof value !== 'string') throw invalidType(name, 'of type string', value)
}

/** What is no string passes. */
export function checkNoNul(value: unknown, name: string): void {
  if (typeof value === 'string' && value.includes('\0')) {
    throw invalidValue(name, value, 'must be a string without null bytes')
  }
}

/** A string that the system can take. */
export function readText(value: unknown, name: string): string {
  checkString(value, name)
  checkNoNul(value, name)
  return value
}

export function checkBoolean(value: unknown, name: string): asserts value is boolean {
  if (typeof value !== 'boolean') throw invalidType(name, 'of type boolean', value)
}

export function checkNumber(value: unknown, name: string): asserts value is number {
  if (typeof value !== 'number') throw invalidType(name, 'of type number', value)
}

export function checkObject(value: unknown, name: string): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalidType(name, 'of type object', value)
  }
}

export function checkInteger(value: unknown, name: string, min = 0, max = INT32_MAX): asserts value is number {
  checkNumber(value, name)
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value)
  if (value < min || value > max) throw outOfRange(name, `>= ${min} && <= ${max}`, value)
}

export function checkDuration(value: unknown, name: string): asserts value is number {
  checkNumber(value, name)
  if (!(value >= 0 && value < Infinity)) throw outOfRange(name, 'a non-negative finite number', value)
}

export function checkOneOf<T>(value: unknown, name: string, allowed: readonly T[]): asserts value is T {
  if (!allowed.includes(value as T)) {
    const list = allowed.map((item) => (typeof item === 'string' ? `'${item}'` : String(item))).join(', ')
    throw invalidValue(name, value, `must be one of: ${list}`)
  }
}

export function checkAbortSignal(value: unknown, name: string): asserts value is AbortSignal | undefined {
  if (value !== undefined && (typeof value !== 'object' || value === null || !('aborted' in value))) {
    throw invalidType(name, 'an instance of AbortSignal', value)
  }
}

/** An optional boolean of an options object. */
export function flag<K extends string>(options: { [key in K]?: boolean }, key: K): boolean {
  const value = options[key] ?? false
  checkBoolean(value, `options.${key}`)
  return value
}
