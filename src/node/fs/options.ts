import { Buffer } from 'node:buffer'
import { type Encoding, isUrl, readEncoding } from '../../arguments/files.js'
import { NOT_PLAIN } from './run.js'

export interface Options {
  encoding?: Encoding
  [name: string]: unknown
}

const NONE: Options = Object.freeze({})
const NO_CLASS = Object.prototype

/** Nothing, or an options object that sets only what `known` names. Any other option is Node's to handle. */
export function onlyKnown(value: unknown, ...known: string[]): Options {
  if (value === undefined) return NONE
  // What a class adds, such as a getter for `signal`, would not be seen below.
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(Object.getPrototypeOf(value) ?? NO_CLASS))
    throw NOT_PLAIN
  for (const name in value) if (!known.includes(name) && (value as Options)[name] !== undefined) throw NOT_PLAIN
  return value as Options
}

/** Like `onlyKnown`, for a call that takes an encoding, also in place of its options. */
export function readOptions(value: unknown, ...known: string[]): Options {
  const options: Options =
    typeof value === 'string' ? { encoding: value as Encoding } : onlyKnown(value ?? undefined, 'encoding', ...known)
  readEncoding(options.encoding, 'utf8')
  return options
}

export function booleanOption(options: Options, name: string): boolean {
  const value = name in options ? options[name] : false
  if (typeof value !== 'boolean') throw NOT_PLAIN
  return value
}

/** For a call that Node may get later, when the program has gone on to use its path or options for something else. */
export const copyOfArguments = (args: unknown[]): unknown[] =>
  args.map((value, index) => {
    if (typeof value !== 'object' || value === null) return value
    if (ArrayBuffer.isView(value)) return index === 0 ? Buffer.from(value as Uint8Array) : value
    if (isUrl(value)) return new URL(value.href)
    return { __proto__: Object.getPrototypeOf(value), ...value }
  })
