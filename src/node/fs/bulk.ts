// Who carries large reads and writes. Our pool works on a copy of the bytes, and Node's on the program's own memory, so
// from some size on Node's is faster. `register` leaves those calls to it.
import { hasWholeFileJobs } from '../internals/fs-hooks.js'
import { placements } from '../placement.js'
import { declineBehindNode, declineIfNodeIsUsing, hasCallsInFlight, inFlight } from './in-flight.js'
import { Declined } from './run.js'

const KiB = 1024
/** Up to here a copy costs less than the rest of Node's call. */
const SMALL = 16 * KiB
/** Up to here it costs less than the waking of Node's thread. */
export const MEDIUM = 128 * KiB
/** From here on, huge pages make up for it. */
const HUGE = 32 * KiB * KiB

/** With more calls in flight, Node's threads need no waking, and share out the copying. */
const FEW = 4
/** The same for the bytes of whole files in flight. */
const ROOM = { readFile: 1024 * KiB, writeFile: 256 * KiB }

const TOO_LARGE = new Declined("Node's pool needs no copy of large data")
const IN_RUSH = new Declined("Node's pool is busy with large data")

/** Each call takes one from the pressure, and each large transfer in a crowd adds this. */
const WEIGHT = 4
const HIGH_PRESSURE = 4 * WEIGHT
let pressure = 0
/** In a rush Node gets the small calls too. Two pools that take each other's cores are slower than either alone. */
let isRush = false

/** Call with the bytes that a read or write has carried, or will. A stream's buffer may be much larger than its file. */
export function noteTransfer(size: number): void {
  if (size > SMALL && inFlight() >= FEW && placements.fs.isRegistered)
    pressure = Math.min(pressure + WEIGHT, 2 * HIGH_PRESSURE)
}

/** Call when a call of Node's ends. A change of pools between two calls would let the second overtake the first. */
export function reviewRush(): void {
  isRush = inFlight() > 0 && pressure > (isRush ? 0 : HIGH_PRESSURE)
}

function declineInRush(): Declined | undefined {
  if (pressure > 0) pressure--
  return isRush && inFlight() > 0 ? IN_RUSH : undefined
}

/** Call before each call on a path. */
export const declineOnPath = (): Declined | undefined => declineInRush() ?? declineBehindNode()

/** And before each on a descriptor. */
export const declineOnDescriptor = (fd: number): Declined | undefined =>
  declineIfNodeIsUsing(fd) ?? (hasCallsInFlight(fd) ? undefined : declineInRush())

export function declineLargeTransfer(fd: number, size: number): Declined | undefined {
  if (size <= SMALL || !placements.fs.isRegistered || hasCallsInFlight(fd)) return undefined
  return size > MEDIUM || (inFlight() >= FEW && pressure > HIGH_PRESSURE) ? TOO_LARGE : undefined
}

/** An older Node makes several trips for a whole file, which costs more than any copy. */
const leavesWholeFiles = () => placements.fs.isRegistered && hasWholeFileJobs()
const isLargeFile = (size: number) => size > 2 * SMALL && size < HUGE

/** The other calls in flight are taken to be of the same size. */
const exceeds = (room: number, size: number) => inFlight() >= FEW || (inFlight() + 1) * size > room

export const declineLargeWriteFile = (size: number): Declined | undefined =>
  isLargeFile(size) && exceeds(ROOM.writeFile, size) && leavesWholeFiles() ? TOO_LARGE : undefined

export function noteWholeFile(size: number): void {
  if (isLargeFile(size) && leavesWholeFiles()) noteTransfer(size)
}

/** A file's size is not known in time. The share of large files among those read lately stands in, with the last's size. */
let [largeShare, largeSize] = [0, 0]

export function noteFileRead(size: number): void {
  largeShare += (Number(isLargeFile(size)) - largeShare) / 8
  if (isLargeFile(size)) largeSize = size
  noteWholeFile(size)
}

export const declineLargeReadFile = (): Declined | undefined =>
  largeShare > 0.75 && exceeds(ROOM.readFile, largeSize) && leavesWholeFiles() ? TOO_LARGE : undefined
