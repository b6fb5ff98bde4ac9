// The usual argument forms of read, write, readv and writev. None includes the descriptor or the callback.
import { encode, viewOf } from '../../arguments/bytes.js'
import type { Position } from '../../arguments/files.js'
import { INT32_MAX } from '../../arguments/validate.js'
import { fsOperations as ops } from '../../fs/operations.js'
import type { Operation } from '../../requests/operation.js'
import { onlyKnown } from './options.js'
import { NOT_PLAIN } from './run.js'

/** The operation gives the count. The caller gets the first argument back with it. */
export type Transfer = (fd: number, args: unknown[]) => Operation<number>

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0

function positionOf(position: unknown): Position | null {
  if (position == null || position === -1) return null
  if (!isCount(position)) throw NOT_PLAIN
  return position
}

/** `(buffer, offset, length, position)` or `(buffer, options)`. */
function spanOf(args: unknown[]): [Uint8Array, Position | null] {
  const [buffer, second] = args
  const isOptions = typeof second === 'object' && second !== null
  const { offset, length, position } = isOptions
    ? onlyKnown(second, 'offset', 'length', 'position')
    : { offset: second, length: args[2], position: args[3] }
  if (!ArrayBuffer.isView(buffer) || (isOptions && args.length > 2)) throw NOT_PLAIN
  const start = offset ?? 0
  const count = length ?? buffer.byteLength - (start as number)
  if (!isCount(start) || !isCount(count) || count === 0 || count > INT32_MAX || start + count > buffer.byteLength)
    throw NOT_PLAIN
  return [viewOf(buffer).subarray(start, start + count), positionOf(position)]
}

function vectored(operation: typeof ops.read): Transfer {
  return (fd, [buffers, position]) => {
    if (!Array.isArray(buffers) || buffers.length === 0 || !buffers.every(ArrayBuffer.isView)) throw NOT_PLAIN
    return operation(fd, buffers, positionOf(position))
  }
}

export const transfers = {
  read(fd, args) {
    // Node's two modules differ on what an offset without a length means.
    if (typeof args[1] !== 'object' && args[1] !== undefined && args[2] == null) throw NOT_PLAIN
    return ops.read(fd, ...spanOf(args))
  },
  write(fd, args) {
    const [text, position, encoding = 'utf8'] = args
    if (typeof text !== 'string') return ops.write(fd, ...spanOf(args))
    if (text === '' || !['utf8', 'utf-8', 'latin1'].includes(encoding as string)) throw NOT_PLAIN
    return ops.write(fd, encode(text, encoding as BufferEncoding), positionOf(position))
  },
  readv: vectored(ops.read),
  writev: vectored(ops.write),
} satisfies Record<string, Transfer>
