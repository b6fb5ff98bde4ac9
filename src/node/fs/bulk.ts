// Who carries a large read or write. Our pool works on a copy of the bytes, and Node's on the program's own memory, so
// from some size on Node's is faster. `register` leaves those calls to it.
import { AsyncResource } from 'node:async_hooks'
import { requestsInFlight } from '../../requests/operation.js'
import { hasWholeFileJobs } from '../internals/fs-hooks.js'
import { placements } from '../placement.js'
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
export const FOLLOWS = new Declined('Node has an earlier call on the descriptor')

/** Higher descriptors are rare, and count as busy on our pool. */
const NOTED = 2 ** 16
/**
 * By descriptor, its calls in flight on our pool and on Node's. It keeps to one pool meanwhile, so that they start in
 * order. A `Map` would cost a tenth of a call.
 */
const [reads, others, nodes] = [new Int32Array(NOTED), new Int32Array(NOTED), new Int32Array(NOTED)]
/** What waits for a descriptor's `others` to end. */
const waiting = new Map<number, (() => void)[]>()
let leftInFlight = 0

/** Call with 1 when a call that was declined has been started, and with -1 when it ends. */
export function noteLeftCall(change: 1 | -1): void {
  leftInFlight += change
}

export type NoteCall = (fd: number, change: 1 | -1) => void

/** The same for any call of Node's on a descriptor. */
export const noteNodesCall: NoteCall = (fd, change) => {
  if (fd < NOTED) nodes[fd] += change
  noteLeftCall(change)
}

const noteRead: NoteCall = (fd, change) => {
  if (fd < NOTED) reads[fd] += change
}

const noteOther: NoteCall = (fd, change) => {
  if (fd >= NOTED || (others[fd] += change) > 0 || waiting.size === 0) return
  const actions = waiting.get(fd)
  waiting.delete(fd)
  for (const action of actions ?? []) action()
}

/** And for ours, by the name of its function in node:fs. */
export const noterOf = (name: string): NoteCall => (name.startsWith('read') ? noteRead : noteOther)

/** Keeps `action` until our pool has only reads left on the descriptor. Returns false if that is so already. */
export function putOffForChanges(fd: number, action: () => void): boolean {
  if (!(others[fd] > 0)) return false
  waiting.set(fd, [...(waiting.get(fd) ?? []), AsyncResource.bind(action)])
  return true
}

const inFlight = () => requestsInFlight() + leftInFlight

/** The other calls in flight are taken to be of the same size. */
const exceeds = (room: number, size: number) => inFlight() >= FEW || (inFlight() + 1) * size > room

export const isNodeUsing = (fd: number): boolean => nodes[fd] > 0

/** A call that only Node takes can put a descriptor on both pools. The next must not overtake the changes on ours. */
export const declineIfNodeIsUsing = (fd: number): Declined | undefined =>
  nodes[fd] > 0 && others[fd] === 0 ? FOLLOWS : undefined

export const hasCallsInFlight = (fd: number): boolean => reads[fd] !== 0 || others[fd] !== 0

export function declineLargeTransfer(fd: number, size: number): Declined | undefined {
  if (size <= SMALL || !placements.fs.isRegistered || hasCallsInFlight(fd)) return undefined
  return size > MEDIUM || inFlight() >= FEW ? TOO_LARGE : undefined
}

/** An older Node makes several trips for a whole file, which costs more than any copy. */
const leavesWholeFiles = () => placements.fs.isRegistered && hasWholeFileJobs()
const isLargeFile = (size: number) => size > 2 * SMALL && size < HUGE

export const declineLargeWriteFile = (size: number): Declined | undefined =>
  isLargeFile(size) && exceeds(ROOM.writeFile, size) && leavesWholeFiles() ? TOO_LARGE : undefined

/** A file's size is not known in time. The share of large files among those read lately stands in, with the last's size. */
let [largeShare, largeSize] = [0, 0]

export function noteFileRead(size: number): void {
  largeShare += (Number(isLargeFile(size)) - largeShare) / 8
  if (isLargeFile(size)) largeSize = size
}

/** Ends a call on a whole file that was declined. Only a read that has succeeded has `contents`. */
export function noteLeftFileDone(contents?: unknown): void {
  noteLeftCall(-1)
  if (contents !== undefined) noteFileRead((contents as string | Buffer).length)
}

export const declineLargeReadFile = (): Declined | undefined =>
  largeShare > 0.75 && exceeds(ROOM.readFile, largeSize) && leavesWholeFiles() ? TOO_LARGE : undefined
