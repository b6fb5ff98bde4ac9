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

/** Higher descriptors are rare, and count as busy on our pool. */
const NOTED = 2 ** 16
/**
 * By descriptor, its calls in flight on our pool and on Node's. It keeps to one pool meanwhile, so that they start in
 * order. A `Map` would cost a tenth of a call.
 */
const [ours, nodes] = [new Int32Array(NOTED), new Int32Array(NOTED)]
let inFlight = 0

/** Call with 1 when a call has been started, and with -1 when it ends. */
export function noteCall(fd: number, isNodes: boolean, change: 1 | -1): void {
  const calls = isNodes ? nodes : ours
  if (fd < NOTED) calls[fd] += change
  inFlight += change
}

export const declineIfNodeIsUsing = (fd: number): Declined | undefined => (nodes[fd] > 0 ? FOLLOWS : undefined)

export const hasCallsInFlight = (fd: number): boolean => ours[fd] !== 0

export function declineLargeTransfer(fd: number, size: number): Declined | undefined {
  if (size <= SMALL || !placements.fs.isRegistered || hasCallsInFlight(fd)) return undefined
  return size > MEDIUM || inFlight > 0 ? TOO_LARGE : undefined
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
