import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import type { NewTime, SpecialTime } from '../bridge/binding.js'
import { invalidType, invalidValue, outOfRange } from './errors.js'
import { checkInteger, INT32_MAX, UINT32_MAX } from './validate.js'

export const { constants } = process.getBuiltinModule('node:fs')

/** A path. Bytes can name a file whose name is not UTF-8. */
export type Path = string | Uint8Array | URL
/** A place or a length in a file. */
export type Position = number | bigint
/** `O_*` bits, or one of Node's strings such as 'r' and 'wx'. */
export type OpenFlags = number | string
/** Seconds, nanoseconds as a bigint, a date, the current time, or no change. */
export type FileTime = number | bigint | Date | 'now' | 'omit'

/** As Node tells, which also takes the URLs of other realms and libraries. */
export function isUrl(value: unknown): value is URL {
  const { href, protocol, auth, path } = Object(value) as Record<string, unknown>
  return Boolean(href && protocol && auth === undefined && path === undefined)
}

export function readPath(value: unknown, name = 'path'): string | Buffer {
  let path = value
  if (typeof value !== 'string' && isUrl(value)) path = process.getBuiltinModule('node:url').fileURLToPath(value)
  if (typeof path !== 'string' && !types.isUint8Array(path)) {
    throw invalidType(name, 'of type string or an instance of Buffer or URL', value)
  }
  if (typeof path === 'string' ? path.includes('\0') : path.includes(0)) {
    throw invalidValue(name, path, 'must be a string, Uint8Array, or URL without null bytes')
  }
  return typeof path === 'string' ? path : Buffer.from(path)
}

export function readFd(fd: unknown, name = 'fd'): number {
  checkInteger(fd, name)
  return fd
}

export function readMode(value: unknown, name: string, fallback?: number): number {
  let mode = value ?? fallback ?? value
  if (typeof mode === 'string') {
    if (!/^[0-7]+$/.test(mode)) throw invalidValue(name, mode, 'must be a 32-bit unsigned integer or an octal string')
    mode = parseInt(mode, 8)
  }
  checkInteger(mode, name, 0, UINT32_MAX)
  return mode
}

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = constants
const FLAGS = new Map<unknown, number>()
for (const [spellings, access, bits] of [
  ['r', O_RDONLY, 0],
  ['rs sr', O_RDONLY, O_SYNC],
  ['w', O_WRONLY, O_CREAT | O_TRUNC],
  ['wx xw', O_WRONLY, O_CREAT | O_TRUNC | O_EXCL],
  ['a', O_WRONLY, O_CREAT | O_APPEND],
  ['ax xa', O_WRONLY, O_CREAT | O_APPEND | O_EXCL],
  ['as sa', O_WRONLY, O_CREAT | O_APPEND | O_SYNC],
] as const) {
  for (const spelling of spellings.split(' ')) FLAGS.set(spelling, access | bits).set(`${spelling}+`, O_RDWR | bits)
}

export function readFlags(flags: unknown, name = 'flags'): number {
  if (typeof flags === 'number') {
    checkInteger(flags, name, -INT32_MAX - 1)
    return flags
  }
  const bits = FLAGS.get(flags ?? 'r')
  if (bits === undefined) throw invalidValue('flags', flags)
  return bits
}

const INT64_MAX = 2n ** 63n - 1n

export function readPosition(value: unknown, name: string, min = 0, length = 0): Position {
  if (typeof value === 'bigint') {
    const max = INT64_MAX - BigInt(length)
    if (value < min || value > max) throw outOfRange(name, `>= ${min} && <= ${max}`, value)
    return value
  }
  if (typeof value !== 'number') throw invalidType(name, 'of type bigint or integer', value)
  checkInteger(value, name, min, Number.MAX_SAFE_INTEGER)
  return value
}

/** -1 leaves the owner as it is. */
export function readOwner(id: unknown, name: string): number {
  checkInteger(id, name, -1, UINT32_MAX)
  return id >>> 0
}

const BILLION = 1_000_000_000n

export function readTime(value: unknown, name: string): NewTime {
  if (value === 'now' || value === 'omit') return value as SpecialTime
  const time = types.isDate(value) && !Number.isNaN(+value) ? BigInt(+value) * 1_000_000n : value
  if (typeof time !== 'number' && typeof time !== 'bigint') {
    throw invalidType(name, "of type number or bigint, a valid Date, 'now' or 'omit'", value)
  }
  const nanoseconds = typeof time === 'bigint' ? ((time % BILLION) + BILLION) % BILLION : 0n
  const seconds = typeof time === 'bigint' ? Number((time - nanoseconds) / BILLION) : Math.floor(time)
  if (!Number.isSafeInteger(seconds)) throw outOfRange(name, 'a finite time within 2 ** 53 seconds of 1970', value)
  return [
    seconds,
    typeof time === 'bigint' ? Number(nanoseconds) : Math.min(Math.trunc((time - seconds) * 1e9), 1e9 - 1),
  ]
}

/** How bytes become text; with 'buffer' they stay bytes. */
export type Encoding = BufferEncoding | 'buffer'

export function readEncoding(encoding: unknown, fallback: Encoding): Encoding {
  if (encoding && encoding !== 'buffer' && !Buffer.isEncoding(encoding as string)) {
    throw invalidValue('encoding', encoding, 'is invalid encoding')
  }
  return (encoding || fallback) as Encoding
}
