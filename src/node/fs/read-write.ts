// The many argument forms of read, write, readv and writev. None includes the descriptor or the callback.
import { invalidType, invalidValue, outOfRange } from '../../arguments/errors.js'
import { checkBytes, encode, viewOf } from '../../arguments/bytes.js'
import { type Position, readPosition } from '../../arguments/files.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { checkInteger, checkObject } from '../../arguments/validate.js'
import type { Task } from './run.js'

/** The task gives the count, and `buffer` is what the caller gets back with it. */
export interface Transfer {
  task: Task<number>
  buffer: unknown
}

interface Span {
  buffer?: unknown
  offset?: unknown
  length?: unknown
  position?: unknown
}

const DEFAULT_READ_SIZE = 16 * 1024
const nothingToDo = async () => 0

function readOffset(offset: unknown): number {
  const value = offset ?? 0
  checkInteger(value, 'offset', 0, Number.MAX_SAFE_INTEGER)
  return value
}

/** Writes ignore a position that is no whole number. */
function loosePosition(position: unknown): Position | null {
  return (Number.isSafeInteger(position) || typeof position === 'bigint') && (position as number) >= 0
    ? (position as Position)
    : null
}

function readSpan([first, second, length, position]: unknown[], count: number): Span {
  if (count >= 3 && typeof second !== 'object') return { buffer: first, offset: second, length, position }
  if (count >= 3 && second === null) return { buffer: first, length, position }
  const hasBuffer = count >= 2 || ArrayBuffer.isView(first)
  const options = (hasBuffer ? second : first) ?? {}
  if (typeof options === 'number' && hasBuffer) return { buffer: first, offset: options }
  checkObject(options, 'options')
  const { buffer = Buffer.alloc(DEFAULT_READ_SIZE), ...rest } = options as Span
  return { ...rest, buffer: hasBuffer && first !== undefined ? first : buffer }
}

export function read(fd: number, args: unknown[]): Transfer {
  const { buffer, ...span } = readSpan(args, args.length)
  if (!ArrayBuffer.isView(buffer)) throw invalidType('buffer', 'an instance of Buffer, TypedArray, or DataView', buffer)
  const offset = readOffset(span.offset)
  const length = ((span.length ?? buffer.byteLength - offset) as number) | 0
  const position = readPosition(span.position ?? -1, 'position', -1, length)
  if (length === 0) return { task: nothingToDo, buffer }
  if (buffer.byteLength === 0) throw invalidValue('buffer', buffer, 'is empty and cannot be written')
  if (length < 0) throw outOfRange('length', '>= 0', length)
  if (offset + length > buffer.byteLength) throw outOfRange('length', `<= ${buffer.byteLength - offset}`, length)
  return { task: ops.read(fd, viewOf(buffer).subarray(offset, offset + length), position), buffer }
}

export function write(fd: number, [buffer, second, third, fourth]: unknown[]): Transfer {
  if (!ArrayBuffer.isView(buffer)) {
    const encoding = typeof third === 'string' && Buffer.isEncoding(third) ? third : 'utf8'
    if (encoding === 'hex' && typeof buffer === 'string' && buffer.length % 2 > 0) {
      throw invalidValue('encoding', encoding, `is invalid for data of length ${buffer.length}`)
    }
    return { task: ops.write(fd, encode(checkBytes(buffer, 'buffer'), encoding), loosePosition(second)), buffer }
  }
  const span: Span = typeof second === 'object' && second ? second : { offset: second, length: third, position: fourth }
  const offset = readOffset(span.offset)
  const room = buffer.byteLength - offset
  const length = typeof span.length === 'number' ? span.length : room
  if (room < 0) throw outOfRange('offset', `<= ${buffer.byteLength}`, offset)
  if (length > room) throw outOfRange('length', `<= ${room}`, length)
  if (length < 0) throw outOfRange('length', '>= 0', length)
  checkInteger(length, 'length')
  return { task: ops.write(fd, viewOf(buffer).subarray(offset, offset + length), loosePosition(span.position)), buffer }
}

function vectored(operation: typeof ops.read, fd: number, [buffers, position]: unknown[]): Transfer {
  if (!Array.isArray(buffers) || !buffers.every((buffer) => ArrayBuffer.isView(buffer))) {
    throw invalidType('buffers', 'an ArrayBufferView[]', buffers)
  }
  return { task: buffers.length > 0 ? operation(fd, buffers, loosePosition(position)) : nothingToDo, buffer: buffers }
}

export const readv = (fd: number, args: unknown[]): Transfer => vectored(ops.read, fd, args)
export const writev = (fd: number, args: unknown[]): Transfer => vectored(ops.write, fd, args)
