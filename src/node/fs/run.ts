// Gives a file operation the callback and promise forms of Node's modules.
import { nextTick } from '../../bridge/at-load.js'
import { fsHasPreloadedCalls, requestLetChangeLead } from '../../bridge/binding.js'
import { describeFailure, errName } from '../../bridge/error.js'
import { chain } from '../../bridge/promises.js'
import { Loop } from '../../handles/loop.js'
import {
  CallbackRequest,
  type MakeError,
  promised,
  type Recoverable,
  requestsInFlight,
} from '../../requests/operation.js'
import { reasonOf } from '../errors.js'
import { showInActiveResources } from '../internals/active-resources.js'
import { placements } from '../placement.js'
import { type Call, LEFT } from './stand-in.js'
import { shownPaths } from './system-path.js'
import { couldOvertakeWatchFile } from './watch-file.js'

/** One trip to the pool, or a function that makes several, and may start again as Node's own call. */
export type Task<T> = Recoverable<T> | ((nodes: () => Promise<never>) => Promise<T>)

export type Callback = (error: Error | null, ...results: unknown[]) => void

/** What making a task throws for arguments that are right, but only Node's to handle. Cheaper than a new error. */
export const NOT_PLAIN = new TypeError('Not a plain call')

/** What is returned in place of a task for a plain call that is better off with Node. Throwing would cost too much. */
export class Declined {
  readonly reason: string

  constructor(reason: string) {
    this.reason = reason
  }
}

showInActiveResources()

/** "ENOENT: no such file or directory, open 'name'", as a plain `Error`. */
export const fileError: MakeError = (errno, syscall, paths) => {
  const subject = shownPaths(paths)
  const error = new Error(describeFailure(errno, syscall, subject))
  return Object.assign(error, { errno, code: errName(errno), syscall }, subject)
}

export function run<T>(task: Task<T>, nodes?: () => Promise<T>): Promise<T> {
  return typeof task === 'function'
    ? task(nodes as () => Promise<never>)
    : promised(Loop.default(), task, undefined, fileError)
}

export function callBack<T>(task: Task<T>, callback: Callback, nodes?: () => Promise<T>): void {
  if (typeof task === 'function') return callBackAfter(run(task, nodes), callback)
  const { recover } = task
  const recovering: Callback = (error, result) => {
    if (!error) return callback(null, result)
    const recovery = recover!(error)
    return recovery ? callBackAfter(recovery, callback) : callback(error)
  }
  void new CallbackRequest(Loop.default(), task, recover ? recovering : callback, fileError)
}

/** The tick keeps what the callback throws from becoming a rejection. */
function callBackAfter(promise: Promise<unknown>, callback: Callback): void {
  void chain(
    promise,
    (result) => nextTick(callback, null, result),
    (error) => nextTick(callback, error),
  )
}

/** Counts a call that goes to Node's pool, where it could overtake a change that ours has just been given. */
export function leaveToNode(name: string, reason: string): void {
  placements.fs.left(name, reason)
  if (requestsInFlight() > 0) requestLetChangeLead()
}

const BEFORE_FIRST_LOOK = new Declined('watchFile has yet to take its first look')
const PRELOADED = fsHasPreloadedCalls() && new Declined('a library of LD_PRELOAD stands in for file calls')

/** A way to pass a call on to Node and hear of its end. */
export interface Follower {
  isOnDescriptor(args: unknown[], self: unknown): boolean
  leave: Call
}

/**
 * Whatever `start` throws has begun nothing, so Node gets the call, and with it the last word on bad arguments. Such a
 * call is followed only on a descriptor, whose next calls it must draw after it. A declined one always is.
 */
export function counted(name: string, start: Call, follower?: Follower): Call {
  return (args, nodes, self) => {
    let result
    try {
      // Starts the loop now, so that a failure to do so is no rejection.
      Loop.default()
      result = PRELOADED || (couldOvertakeWatchFile(name) ? BEFORE_FIRST_LOOK : start(args, nodes, self))
    } catch (error) {
      leaveToNode(name, reasonOf(error))
      return follower?.isOnDescriptor(args, self) ? follower.leave(args, nodes, self) : LEFT
    }
    if (result instanceof Declined) {
      leaveToNode(name, result.reason)
      return follower ? follower.leave(args, nodes, self) : LEFT
    }
    placements.fs.moved(name)
    return result
  }
}

export type MakeTask = (...args: never[]) => Task<unknown> | Declined

export function eachOf<T>(
  table: Record<string, T>,
  form: (entry: T, name: string) => Call,
  follower: (name: string) => Follower,
): Record<string, Call> {
  return Object.fromEntries(
    Object.entries(table).map(([name, entry]) => [name, counted(name, form(entry, name), follower(name))]),
  )
}
