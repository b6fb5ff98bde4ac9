// Who carries a large read or write. Our pool works on a copy of the bytes, and Node's on the program's own memory, so
// from some size on Node's is faster. `register` leaves those calls to it.
import { hasWholeFileJobs } from '../internals/fs-hooks.js'
import { placements } from '../placement.js'
import { Declined } from './run.js'

const KiB = 1024
/** Up to here a copy costs less than the rest of Node's call. */
const SMALL = 16 * KiB
/** Up to here it costs less than the waking of Node's thread, which a busy pool does not pay. */
export const MEDIUM = 128 * KiB
/** From here on, huge pages make up for it. */
const HUGE = 32 * KiB * KiB

const TOO_LARGE = new Declined("Node's pool needs no copy of large data")
const FOLLOWS = new Declined('Node has an earlier call on the descriptor')

/** The descriptors that have calls in flight. Each keeps to one pool meanwhile, so that its calls start in order. */
const busy = new Map<unknown, { calls: number; isNodes: boolean }>()

/** Notes a call that has been started. Call the result when it ends. */
export function noteCall(fd: unknown, isNodes: boolean): () => void {
  const entry = busy.get(fd) ?? { calls: 0, isNodes }
  if (entry.calls++ === 0) busy.set(fd, entry)
  return () => void (--entry.calls === 0 && busy.delete(fd))
}

export const declineIfNodeIsUsing = (fd: unknown): Declined | undefined => (busy.get(fd)?.isNodes ? FOLLOWS : undefined)

export const hasCallsInFlight = (fd: number): boolean => busy.has(fd)

export function declineLargeTransfer(fd: number, size: number): Declined | undefined {
  if (size <= SMALL || !placements.fs.isRegistered || busy.has(fd)) return undefined
  return size > MEDIUM || busy.size > 0 ? TOO_LARGE : undefined
}

/** An older Node makes several trips for a whole file, which costs more than any copy. */
const leavesWholeFiles = () => placements.fs.isRegistered && hasWholeFileJobs()
const isLargeFile = (size: number) => size > 2 * SMALL && size < HUGE

export const declineLargeWriteFile = (size: number): Declined | undefined =>
  isLargeFile(size) && leavesWholeFiles() ? TOO_LARGE : undefined

/** The share of large files among those read lately. A file's size is not known in time, so this stands in for it. */
let largeShare = 0

export function noteFileRead(size: number): void {
  largeShare += (Number(isLargeFile(size)) - largeShare) / 8
}

export const declineLargeReadFile = (): Declined | undefined =>
  largeShare > 0.75 && leavesWholeFiles() ? TOO_LARGE : undefined
