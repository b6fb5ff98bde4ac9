// Reads the layouts that `reply.rs` writes.
import { ownBytes } from '../bytes.js'
import type { Encoding } from './arguments.js'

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

export const unsigned = (words: Buffer, index: number): number =>
  words.readUInt32LE(index * 8) + words.readUInt32LE(index * 8 + 4) * 2 ** 32
export const signed = (words: Buffer, index: number): number =>
  words.readUInt32LE(index * 8) + words.readInt32LE(index * 8 + 4) * 2 ** 32

export function decodeStat(words: Buffer, bigint: boolean): Stat<number | bigint> {
  const field = (index: number) => (bigint ? words.readBigUInt64LE(index * 8) : unsigned(words, index))
  const seconds = (index: number) => (bigint ? words.readBigInt64LE(index * 8) : signed(words, index))
  const stat: Record<string, unknown> = {}
  let index = 0
  for (const name of STAT_FIELDS) stat[name] = field(index++)
  for (const name of STAT_TIMES) stat[name] = { sec: seconds(index++), nsec: field(index++) }
  return stat as Stat
}

export function decodeStatFs(words: Buffer, bigint: boolean): StatFs<number | bigint> {
  const field = (index: number) => (bigint ? words.readBigUInt64LE(index * 8) : unsigned(words, index))
  return Object.fromEntries(STATFS_FIELDS.map((name, index) => [name, field(index)])) as StatFs
}

export function decodeText(bytes: Buffer, isBorrowed: boolean, encoding: Encoding): string | Buffer {
  return encoding === 'buffer' ? ownBytes(bytes, isBorrowed) : bytes.toString(encoding)
}

/** `types` is valid only for as long as `bytes`. */
export function decodeListing(bytes: Buffer, encoding: Encoding): { names: (string | Buffer)[]; types: Uint8Array } {
  const count = bytes.readUInt32LE(0)
  const types = bytes.subarray(4, 4 + count)
  const isUtf8 = encoding === 'utf8' || encoding === 'utf-8'
  const names = bytes.toString(isUtf8 ? 'utf8' : 'latin1', 4 + count).split('\0', count)
  if (isUtf8) return { names, types }
  return { names: names.map((name) => decodeText(Buffer.from(name, 'latin1'), false, encoding)), types }
}

export function decodeEntries(bytes: Buffer, encoding: Encoding): Entry[] {
  const { names, types } = decodeListing(bytes, encoding)
  return names.map((name, index) => ({ name: name as string, type: ENTRY_TYPES[types[index]] }))
}
