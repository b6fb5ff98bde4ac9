import { invalidType } from '../../arguments/errors.js'
import { type Encoding, readEncoding } from '../../arguments/files.js'
import { checkAbortSignal, checkBoolean } from '../../arguments/validate.js'

export interface CommonOptions {
  encoding?: Encoding
  signal?: AbortSignal
  [name: string]: unknown
}

const NONE: CommonOptions = Object.freeze({})

/** An options object, an encoding that stands for one, or nothing. */
export function readOptions(value: unknown): CommonOptions {
  if (value == null || typeof value === 'function') return NONE
  if (typeof value !== 'string' && typeof value !== 'object') {
    throw invalidType('options', 'one of type string or object', value)
  }
  const options = (typeof value === 'string' ? { encoding: value } : value) as CommonOptions
  readEncoding(options.encoding, 'utf8')
  checkAbortSignal(options.signal, 'options.signal')
  return options
}

export function booleanOption(options: object, name: string, fallback = false): boolean {
  const value = name in options ? (options as CommonOptions)[name] : fallback
  checkBoolean(value, `options.${name}`)
  return value
}
