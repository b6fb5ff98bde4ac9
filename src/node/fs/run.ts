// Gives a file operation the callback and promise forms of Node's modules.
import { nextTick } from '../../bridge/at-load.js'
import { describeFailure, errName } from '../../bridge/error.js'
import { Loop } from '../../handles/loop.js'
import { CallbackRequest, type MakeError, promised, type Recoverable } from '../../requests/operation.js'
import { reasonOf } from '../errors.js'
import { showInActiveResources } from '../internals/active-resources.js'
import { placements } from '../placement.js'
import { type Call, LEFT } from './stand-in.js'

/** One trip to the pool, or a function that makes several, and may start again as Node's own call. */
export type Task<T> = Recoverable<T> | ((nodes: () => Promise<never>) => Promise<T>)

export type Callback = (error: Error | null, ...results: unknown[]) => void

/** What making a task throws for arguments that are right, but only Node's to handle. Cheaper than a new error. */
export const NOT_PLAIN = new TypeError('Not a plain call')

showInActiveResources()

/** "ENOENT: no such file or directory, open 'name'", as a plain `Error`. */
export const fileError: MakeError = (errno, syscall, subject) =>
  Object.assign(new Error(describeFailure(errno, syscall, subject)), { errno, code: errName(errno), syscall }, subject)

export function run<T>(task: Task<T>, nodes?: () => Promise<T>): Promise<T> {
  return typeof task === 'function'
    ? task(nodes as () => Promise<never>)
    : promised(Loop.default(), task, undefined, fileError)
}

export function callBack<T>(task: Task<T>, callback: Callback, nodes?: () => Promise<T>): void {
  if (typeof task !== 'function' && !task.recover) {
    return void new CallbackRequest(Loop.default(), task, callback, fileError)
  }
  // The tick keeps what the callback throws from becoming a rejection.
  run(task, nodes).then(
    (result) => nextTick(callback, null, result),
    (error) => nextTick(callback, error),
  )
}

/** Whatever `start` throws has begun nothing, so Node gets the call, and with it the last word on bad arguments. */
export function counted(name: string, start: Call): Call {
  return (args, nodes, self) => {
    try {
      // Starts the loop now, so that a failure to do so is no rejection.
      Loop.default()
      const result = start(args, nodes, self)
      placements.fs.moved(name)
      return result
    } catch (error) {
      placements.fs.left(name, reasonOf(error))
      return LEFT
    }
  }
}

export type MakeTask = (...args: never[]) => Task<unknown>

export function eachOf<T>(table: Record<string, T>, form: (entry: T) => Call): Record<string, Call> {
  return Object.fromEntries(Object.entries(table).map(([name, entry]) => [name, counted(name, form(entry))]))
}
