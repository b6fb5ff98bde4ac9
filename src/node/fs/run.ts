// Gives a file operation the callback and promise forms of Node's modules.
import { Loop } from '../../handles/loop.js'
import {
  abortError,
  CallbackRequest,
  type MakeError,
  type Operation,
  promised,
  type Recoverable,
  runNow,
} from '../../requests/operation.js'
import { checkFunction } from '../../arguments/validate.js'
import { named } from '../drop-in.js'
import { fileError } from './errors.js'

/** One trip to the pool, or a function that makes several. Arguments have been checked by the time there is one. */
export type Task<T> = Recoverable<T> | (() => Promise<T>)

export type Callback = (error: Error | null, ...results: unknown[]) => void

export function run<T>(task: Task<T>, makeError: MakeError = fileError): Promise<T> {
  return typeof task === 'function' ? task() : promised(Loop.default(), task, undefined, makeError)
}

export function runSync<T>(operation: Operation<T>): T {
  return runNow(operation, fileError)
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal)
}

/** Node lets an abort win even over work that has finished. */
export function abortable<T>(task: Task<T>, signal: AbortSignal | undefined): Task<T> {
  if (!signal) return task
  return async () => {
    throwIfAborted(signal)
    const result = await (typeof task === 'function' ? task() : promised(Loop.default(), task, signal, fileError))
    throwIfAborted(signal)
    return result
  }
}

/** Undefined if the task fails with one of these codes. */
export async function unless<T>(task: Task<T>, ...codes: string[]): Promise<T | undefined> {
  try {
    return await run(task)
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code!)) return undefined
    throw error
  }
}

export function callBack<T>(task: Task<T>, callback: (error: Error | null, result?: T) => void): void {
  if (typeof task !== 'function' && !task.recover)
    return void new CallbackRequest(Loop.default(), task, callback, fileError)
  // The tick keeps what the callback throws from becoming a rejection.
  run(task).then(
    (result) => process.nextTick(callback, null, result),
    (error) => process.nextTick(callback, error),
  )
}

/** Removes the callback, and whatever follows it, from `args`. */
export function takeCallback(args: unknown[]): Callback | undefined {
  const at = args.findLastIndex((argument) => typeof argument === 'function')
  return at > 0 ? (args.splice(at)[0] as Callback) : undefined
}

type MakeTask = (...args: never[]) => Task<unknown>

export function withCallback(name: string, make: MakeTask): (...args: unknown[]) => void {
  return named(name, (...args) => {
    const callback = takeCallback(args)!
    const task = make(...(args as never[]))
    checkFunction(callback ?? args.at(-1), name === 'opendir' ? 'callback' : 'cb')
    callBack(task, (error, result) => (error || result === undefined ? callback(error) : callback(null, result)))
  })
}

export function withPromise(name: string, make: MakeTask): (...args: unknown[]) => Promise<unknown> {
  return named(name, (...args) => {
    try {
      return run(make(...(args as never[])))
    } catch (error) {
      return Promise.reject(error)
    }
  })
}

export function eachOf<F>(
  tasks: Record<string, MakeTask>,
  form: (name: string, make: MakeTask) => F,
): Record<string, F> {
  return Object.fromEntries(Object.entries(tasks).map(([name, make]) => [name, form(name, make)]))
}
