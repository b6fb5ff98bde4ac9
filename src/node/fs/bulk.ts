// Who carries large reads and writes. Our pool works on a copy of the bytes, and Node's on the program's own memory, so
// from some size on Node's is faster. `register` leaves those calls to it.
import { hasWholeFileJobs } from '../internals/fs-hooks.js'
import { placements } from '../placement.js'
import { declineBehindNode, declineIfNodeIsUsing, hasCallsInFlight, inFlight } from './in-flight.js'
import { Declined } from './run.js'
import { addPressure, declineInRush, isUnderPressure } from './rush.js'

const KiB = 1024
/** Up to here a copy costs less than the rest of Node's call. */
const SMALL = 16 * KiB
/** Up to here it costs less than the waking of Node's thread. */
export const MEDIUM = 128 * KiB
/** From here on, huge pages make up for it when a file is read. */
const HUGE = 32 * KiB * KiB

/** With this many other calls in flight, Node's threads need no waking, and share out the copying. */
const CROWD = 4
/** A read from the page cache needs no copy. Any other transfer loses as soon as Node's pool has a second to overlap it with. */
const CROWDS = { cached: CROWD, copied: 1 }
/** The same for the bytes of whole files in flight. */
const ROOM = 256 * KiB

export type Way = keyof typeof CROWDS

const TOO_LARGE = new Declined("Node's pool needs no copy of large data")

/** Call with the bytes that a read or write has carried, or will. A stream's buffer may be much larger than its file. */
export function noteTransfer(way: Way, size: number, others = inFlight()): void {
  if (size > SMALL && placements.fs.isRegistered && (size > MEDIUM || others >= CROWDS[way])) addPressure()
}

/** Call before each call on a path. */
export const declineOnPath = (): Declined | undefined => declineInRush() ?? declineBehindNode()

/** And before each on a descriptor. */
export const declineOnDescriptor = (fd: number): Declined | undefined =>
  (hasCallsInFlight(fd) ? undefined : declineInRush()) ?? declineIfNodeIsUsing(fd)

export function declineLargeTransfer(way: Way, fd: number, size: number): Declined | undefined {
  if (size <= SMALL || !placements.fs.isRegistered || hasCallsInFlight(fd)) return undefined
  return size > MEDIUM || (inFlight() >= CROWDS[way] && isUnderPressure()) ? TOO_LARGE : undefined
}

/** An older Node makes several trips for a whole file, which costs more than any copy. */
const leavesWholeFiles = () => placements.fs.isRegistered && hasWholeFileJobs()
const isLargeFile = (size: number) => size > 2 * SMALL

/** The other calls in flight are taken to be of the same size. */
const suitsNode = (size: number) =>
  isLargeFile(size) && (inFlight() >= CROWD || (inFlight() + 1) * size > ROOM) && leavesWholeFiles()

export const declineLargeWriteFile = (size: number): Declined | undefined => (suitsNode(size) ? TOO_LARGE : undefined)

export function noteWholeFile(size: number): void {
  if (suitsNode(size)) addPressure()
}

/** A file's size is not known in time. The share of large files among those read lately stands in, with the last's size. */
let [largeShare, largeSize] = [0, 0]

export function noteFileRead(size: number): void {
  const isLarge = isLargeFile(size) && size < HUGE
  largeShare += (Number(isLarge) - largeShare) / 8
  if (isLarge) noteWholeFile((largeSize = size))
}

export const declineLargeReadFile = (): Declined | undefined =>
  largeShare > 0.75 && suitsNode(largeSize) ? TOO_LARGE : undefined
