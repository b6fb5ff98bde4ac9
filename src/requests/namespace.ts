// Gives a table of operations its three forms.
import type { UvError } from '../bridge/error.js'
import { type Loop, loopOrDefault } from '../handles/loop.js'
import { CallbackRequest, type Operation, type PoolRequest, promised, runNow } from './operation.js'

/** The last argument of an operation in its promise form. */
export interface Abortable {
  /** Cancels the work if it has not begun. */
  signal?: AbortSignal
}

/** Called when work on the pool is over. There is no result if there is an error. */
export type ResultCallback<R> = (error: UvError | null, result: R) => void

/** The arguments `A`, with `Last` after any number of the optional ones. */
type EndingIn<A extends unknown[], Last> = number extends A['length']
  ? never
  : A extends []
    ? [Last]
    : A extends [infer Head, ...infer Rest]
      ? [Head, ...EndingIn<Rest, Last>]
      : A extends [(infer Head)?, ...infer Rest]
        ? [Last] | [Head | undefined, ...EndingIn<Rest, Last>]
        : never

/** Without a callback it runs at once. With one it runs on the pool. */
export interface Dual<A extends unknown[], R> {
  (...args: EndingIn<A, ResultCallback<R>>): PoolRequest
  (...args: A): R
}

type WithSignal<A> = { [K in keyof A]: A[K] | (A[K] & Abortable) }

/** Runs on the pool. A `signal` goes in the options, or else in a last argument of its own. */
export type Promising<A extends unknown[], R> = (
  ...args: (WithSignal<A> & unknown[]) | EndingIn<A, Abortable>
) => Promise<R>

export type Table = Record<string, (...args: never[]) => Operation<unknown>>

export type Form<Kind, A extends unknown[], R> = Kind extends 'promise' ? Promising<A, R> : Dual<A, R>

export type Forms<Kind, T extends Table> = {
  [K in keyof T]: Form<Kind, Parameters<T[K]>, ReturnType<ReturnType<T[K]>['decode']>>
}

type Make = (...args: unknown[]) => Operation<unknown>

export function dual(make: Make, loop?: Loop): (...args: unknown[]) => unknown {
  return (...args) => {
    if (typeof args.at(-1) !== 'function') return runNow(make(...args))
    const callback = args.pop() as () => void
    return new CallbackRequest(loopOrDefault(loop), make(...args), callback)
  }
}

function promising(make: Make, loop?: Loop): (...args: unknown[]) => Promise<unknown> {
  return (...args) => {
    try {
      const last = args.at(-1)
      const options: Abortable =
        typeof last === 'object' && last !== null && 'signal' in last ? (last as Abortable) : {}
      if (options === last && Object.keys(last).length <= 1) args.pop()
      return promised(loopOrDefault(loop), make(...args), options.signal)
    } catch (error) {
      return Promise.reject(error)
    }
  }
}

/** The table's operations, `promises` with the same, `on(loop)` for both on another loop, and `extras`. */
export function namespace<T>(table: Table, extras: object = {}, loop?: Loop): T {
  const each = (form: (make: Make, loop?: Loop) => unknown) =>
    Object.fromEntries(Object.entries(table).map(([name, make]) => [name, form(make as Make, loop)]))
  const on = (other: Loop) => namespace(table, extras, loopOrDefault(other ?? null))
  return { ...each(dual), ...extras, promises: each(promising), on } as T
}
