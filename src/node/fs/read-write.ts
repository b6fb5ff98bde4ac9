// The usual argument forms of read, write, readv and writev. None includes the descriptor or the callback.
import { Buffer } from 'node:buffer'
import binding = require('../../bridge/binding.js')
import { encode, viewOf } from '../../arguments/bytes.js'
import { INT32_MAX } from '../../arguments/validate.js'
import { paceCollectorUnlessReused } from '../../bridge/pacing.js'
import { fsOperations as ops } from '../../fs/operations.js'
import type { Operation } from '../../requests/operation.js'
import { MAX_PARTS } from '../internals/shape.js'
import { declineLargeTransfer, MEDIUM, noteTransfer } from './bulk.js'
import { hasCallsInFlight, inFlight, mayBeWriting } from './in-flight.js'
import { onlyKnown } from './options.js'
import { Declined, NOT_PLAIN } from './run.js'

/** The operation gives the count. The caller gets the first argument back with it. */
export type Transfer = (fd: number, args: unknown[]) => Operation<number> | Declined

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0

function positionOf(position: unknown): number | null {
  if (position == null || position === -1) return null
  if (!isCount(position)) throw NOT_PLAIN
  return position
}

/** `(buffer, offset, length, position)` or `(buffer, options)`. */
function spanOf(args: unknown[]): [Uint8Array, number | null] {
  const [buffer, second] = args
  const isOptions = typeof second === 'object' && second !== null
  const { offset, length, position } = isOptions
    ? onlyKnown(second, 'offset', 'length', 'position')
    : { offset: second, length: args[2], position: args[3] }
  // Node's forms differ on what these mean.
  if (offset === null || length === null) throw NOT_PLAIN
  if (!ArrayBuffer.isView(buffer) || (isOptions && args.length > 2)) throw NOT_PLAIN
  const start = offset ?? 0
  const count = length ?? buffer.byteLength - (start as number)
  if (!isCount(start) || !isCount(count) || count === 0 || count > INT32_MAX || start + count > buffer.byteLength)
    throw NOT_PLAIN
  const view = viewOf(buffer)
  return [count === view.length ? view : view.subarray(start, start + count), positionOf(position)]
}

/** `(text, position, encoding)`. Node passes over a position that is a string, such as a misplaced encoding. */
function encodedSpanOf(text: string, position: unknown, given: unknown): [Uint8Array, number | null] {
  const encoding = given ?? 'utf8'
  if (typeof encoding !== 'string' || !Buffer.isEncoding(encoding)) throw NOT_PLAIN
  const bytes = encode(text, encoding)
  if (bytes.length === 0 || (text.length % 2 === 1 && encoding.toLowerCase() === 'hex')) throw NOT_PLAIN
  return [bytes, typeof position === 'string' ? null : positionOf(position)]
}

const countOf = (count: number) => count

/** Like every other, a read that the page cache answers at once is reported in a later turn. */
function read(fd: number, view: Uint8Array, position: number | null): ReturnType<Transfer> {
  // The cache is not asked before a write is over.
  const way = mayBeWriting() ? 'copied' : 'cached'
  const declined = declineLargeTransfer(way, fd, view.length)
  if (declined) return declined
  const mayTry = view.length <= MEDIUM && (position !== null || !hasCallsInFlight(fd))
  const cached = mayTry ? binding.fsReadCached(fd, view, position ?? -1) : -1
  if (cached >= 0) {
    noteTransfer(way, cached)
    return { syscall: 'read', decode: () => cached, start: binding.requestFinished }
  }
  const others = inFlight()
  return { ...ops.read(fd, view, position), decode: (count) => (noteTransfer(way, count, others), count) }
}

function write(fd: number, view: Uint8Array, position: number | null): ReturnType<Transfer> {
  const declined = declineLargeTransfer('copied', fd, view.length)
  if (declined || view.length > MEDIUM) return declined ?? ops.write(fd, view, position)
  noteTransfer('copied', view.length)
  const start = (key: number, id: number) => binding.fsWriteCopy(key, id, fd, view, position ?? -1)
  return { syscall: 'write', decode: countOf, start }
}

let joined: Uint8Array | undefined

/** Joining the buffers here is cheaper than having the addon hold each. */
function writeJoined(fd: number, buffers: ArrayBufferView[], position: number | null): Operation<number> {
  const start = (key: number, id: number) => {
    joined ??= new Uint8Array(MEDIUM)
    let size = 0
    for (const buffer of buffers) {
      joined.set(viewOf(buffer), size)
      size += buffer.byteLength
    }
    return binding.fsWriteCopy(key, id, fd, joined.subarray(0, size), position ?? -1)
  }
  return { syscall: 'write', decode: countOf, start }
}

function vectored(direction: 'read' | 'write'): Transfer {
  return (fd, [buffers, position]) => {
    if (!Array.isArray(buffers) || buffers.length === 0 || !buffers.every(ArrayBuffer.isView)) throw NOT_PLAIN
    if (direction === 'read' && buffers.length > MAX_PARTS) throw NOT_PLAIN
    const [at, size] = [positionOf(position), buffers.reduce((sum, buffer) => sum + buffer.byteLength, 0)]
    const joins = direction === 'write' && size > 0 && size <= MEDIUM
    const declined = declineLargeTransfer('copied', fd, size)
    if (declined) return declined
    noteTransfer('copied', size)
    return joins ? writeJoined(fd, buffers, at) : ops[direction](fd, buffers, at)
  }
}

export const transfers = {
  read(fd, args) {
    // Node's two modules differ on what a missing length means.
    if (args.length > 1 && typeof args[1] !== 'object' && args[2] === undefined) throw NOT_PLAIN
    const span = spanOf(args)
    paceCollectorUnlessReused(args[0] as ArrayBufferView)
    return read(fd, ...span)
  },
  write(fd, args) {
    const [data, second, third] = args
    if (typeof data === 'string') return write(fd, ...encodedSpanOf(data, second, third))
    // To Node a null offset is an empty set of options, after which nothing counts.
    return write(fd, ...spanOf(second === null ? [data] : third === null ? args.with(2, undefined) : args))
  },
  readv: vectored('read'),
  writev: vectored('write'),
} satisfies Record<string, Transfer>
