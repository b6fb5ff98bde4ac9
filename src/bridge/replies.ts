// Reads the layouts that `reply.rs` writes.
import { Buffer } from 'node:buffer'
import { ownBytes } from '../arguments/bytes.js'
import type { Encoding } from '../arguments/files.js'
import { decodeName } from './names.js'

/** A time since the Unix epoch. */
export interface Timespec<N = number> {
  /** Whole seconds, negative before the epoch. */
  sec: N
  /** Nanoseconds after those. */
  nsec: N
}

const STAT_FIELDS = ['dev', 'mode', 'nlink', 'uid', 'gid', 'rdev', 'blksize', 'ino', 'size', 'blocks'] as const
const STAT_TIMES = ['atime', 'mtime', 'ctime', 'birthtime'] as const
const STATFS_FIELDS = ['type', 'bsize', 'frsize', 'blocks', 'bfree', 'bavail', 'files', 'ffree'] as const

/** A file's metadata, with the fields of stat(2). `birthtime` is 0 where the file system keeps none. */
export type Stat<N = number> = Record<(typeof STAT_FIELDS)[number], N> &
  Record<(typeof STAT_TIMES)[number], Timespec<N>>

/** A file system's metadata, with the fields of statfs(2). */
export type StatFs<N = number> = Record<(typeof STATFS_FIELDS)[number], N>

/** By libuv's number. */
export const ENTRY_TYPES = ['unknown', 'file', 'dir', 'link', 'fifo', 'socket', 'char', 'block'] as const

/** A name in a folder. */
export interface Entry<Name = string> {
  /** Relative to the folder. */
  name: Name
  /** Of a symlink itself. */
  type: (typeof ENTRY_TYPES)[number]
}

/** The words of a stat are its fields, which are unsigned, and then the seconds and nanoseconds of each time. */
const STAT_WORDS = STAT_FIELDS.length + 2 * STAT_TIMES.length
const isSigned = (index: number) => index >= STAT_FIELDS.length

const copy = new Uint8Array(STAT_WORDS * 8)
const halves = new Int32Array(copy.buffer)
const numbers = new Float64Array(STAT_WORDS)

/** The words of a stat or a statfs. Valid until the next call. */
export function numbersOf(words: Buffer): Float64Array {
  copy.set(words)
  for (let index = 0; index < STAT_WORDS; index++) {
    const high = halves[2 * index + 1]
    numbers[index] = (halves[2 * index] >>> 0) + (isSigned(index) ? high : high >>> 0) * 2 ** 32
  }
  return numbers
}

/** Like `numbersOf`, and exact. */
export function bigintsOf(words: Buffer): bigint[] {
  const read = (index: number) => (isSigned(index) ? words.readBigInt64LE(index * 8) : words.readBigUInt64LE(index * 8))
  return Array.from({ length: words.length / 8 }, (_, index) => read(index))
}

export function decodeStat(words: Buffer, bigint: boolean): Stat<number | bigint> {
  const values = bigint ? bigintsOf(words) : numbersOf(words)
  const stat: Record<string, unknown> = {}
  let index = 0
  for (const name of STAT_FIELDS) stat[name] = values[index++]
  for (const name of STAT_TIMES) stat[name] = { sec: values[index++], nsec: values[index++] }
  return stat as Stat
}

export function decodeStatFs(words: Buffer, bigint: boolean): StatFs<number | bigint> {
  const values = bigint ? bigintsOf(words) : numbersOf(words)
  return Object.fromEntries(STATFS_FIELDS.map((name, index) => [name, values[index]])) as StatFs
}

export function decodeText(bytes: Buffer, isBorrowed: boolean, encoding: Encoding): string | Buffer {
  return encoding === 'buffer' ? ownBytes(bytes, isBorrowed) : bytes.toString(encoding)
}

const isUtf8 = (encoding: Encoding) => encoding === 'utf8' || encoding === 'utf-8'

/** Like `decodeText`, for a path. */
export function decodePath(bytes: Buffer, isBorrowed: boolean, encoding: Encoding): string | Buffer {
  return isUtf8(encoding) ? decodeName(bytes) : decodeText(bytes, isBorrowed, encoding)
}

/** Node's names have U+FFFD in the place of a lone surrogate. */
const asInNode = (bytes: Buffer, start: number, end: number) => bytes.toString('utf8', start, end)

/** `types` is valid only for as long as `bytes`. */
export function decodeListing(
  bytes: Buffer,
  encoding: Encoding,
  decodeUtf8 = asInNode,
): { names: (string | Buffer)[]; types: Uint8Array } {
  const count = bytes.readUInt32LE(bytes.length - 4)
  const end = bytes.length - 4 - count
  const types = bytes.subarray(end, end + count)
  if (isUtf8(encoding)) return { names: decodeUtf8(bytes, 0, end).split('\0', count), types }
  const names = bytes.toString('latin1', 0, end).split('\0', count)
  return { names: names.map((name) => decodeText(Buffer.from(name, 'latin1'), false, encoding)), types }
}

export function decodeEntries(bytes: Buffer, encoding: Encoding): Entry[] {
  const { names, types } = decodeListing(bytes, encoding, decodeName)
  return names.map((name, index) => ({ name: name as string, type: ENTRY_TYPES[types[index]] }))
}
