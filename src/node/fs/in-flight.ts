// The file calls in flight on our pool and on Node's. A descriptor keeps to one pool meanwhile, so that its calls start
// in order.
import { AsyncResource } from 'node:async_hooks'
import { requestsInFlight } from '../../requests/operation.js'
import { Declined } from './run.js'

export const FOLLOWS = new Declined('Node has an earlier call on the descriptor')
const BEHIND = new Declined('Node has just been given a call')

/** Higher descriptors are rare, and count as busy on our pool. */
const NOTED = 2 ** 16
/** By descriptor. A `Map` would cost a tenth of a call. */
const [reads, others, nodes] = [new Int32Array(NOTED), new Int32Array(NOTED), new Int32Array(NOTED)]
/** What waits for a descriptor's `others` to end. */
const waiting = new Map<number, (() => void)[]>()
let leftInFlight = 0
let othersInFlight = 0
/** Whether Node's pool has the latest call, and may not have begun it. */
let isNodeAhead = false

/** In place of the descriptor, for a call on a path. */
export const BY_PATH = NOTED

/** Call with 1 when a call has been started, and with -1 when it ends. */
export type NoteCall = (fd: number, change: 1 | -1) => void

export const noteNodesCall: NoteCall = (fd, change) => {
  if (fd < NOTED) nodes[fd] += change
  leftInFlight += change
  isNodeAhead = change > 0 && requestsInFlight() === 0
}

const noteRead: NoteCall = (fd, change) => {
  if (fd < NOTED) reads[fd] += change
}

const noteOther: NoteCall = (fd, change) => {
  othersInFlight += change
  if (fd >= NOTED || (others[fd] += change) > 0 || waiting.size === 0) return
  const actions = waiting.get(fd)
  waiting.delete(fd)
  for (const action of actions ?? []) action()
}

/** For a call of ours, by the name of its function in node:fs. */
export const noterOf = (name: string): NoteCall => (name.startsWith('read') ? noteRead : noteOther)

/** Keeps `action` until our pool has only reads left on the descriptor. Returns false if that is so already. */
export function putOffForChanges(fd: number, action: () => void): boolean {
  if (!(others[fd] > 0)) return false
  waiting.set(fd, [...(waiting.get(fd) ?? []), AsyncResource.bind(action)])
  return true
}

/** On both pools. */
export const inFlight = (): number => requestsInFlight() + leftInFlight

/** Whether our pool has a call on any descriptor that is no read. */
export const mayBeWriting = (): boolean => othersInFlight > 0

export const isNodeUsing = (fd: number): boolean => nodes[fd] > 0

/** A call that only Node takes can put a descriptor on both pools. The next must not overtake the changes on ours. */
export const declineIfNodeIsUsing = (fd: number): Declined | undefined =>
  nodes[fd] > 0 && others[fd] === 0 ? FOLLOWS : undefined

/** Node's thread has yet to wake, so a call on a path would overtake the one that it has been given. */
export const declineBehindNode = (): Declined | undefined => (isNodeAhead ? BEHIND : undefined)

export const hasCallsInFlight = (fd: number): boolean => reads[fd] !== 0 || others[fd] !== 0
