// Operations that run at once, on the pool with a callback, or on the pool as a promise.
import { Buffer } from 'node:buffer'
import { type Answer, EventKind, requestCancel, requestTake } from '../bridge/binding.js'
import type { Bridge, Receiver } from '../bridge/bridge.js'
import '../bridge/ending.js'
import { Request } from '../bridge/request.js'
import { check, errorCodes, type ErrorSubject, UvError, withoutStack } from '../bridge/error.js'
import type { Loop } from '../handles/loop.js'
import { checkAbortSignal } from '../arguments/validate.js'
import { atEnd, chain, NativePromise } from '../bridge/promises.js'

export interface Operation<T> {
  syscall: string
  /** Makes the native call. */
  start(key: number, id: number): Answer
  /** `isBorrowed` bytes are valid only during this call, and must never reach the user. */
  decode(reply: Buffer & number, isBorrowed: boolean): T
  /** What an error should name. */
  subject?: { [K in keyof ErrorSubject]: ErrorSubject[K] | Buffer }
}

export type MakeError = (errno: number, syscall: string, subject: ErrorSubject) => Error

const uvError: MakeError = (errno, syscall, subject) => new UvError(errno, syscall, subject)

const isFailure = (answer: Answer) => (typeof answer === 'number' ? answer < 0 : !ArrayBuffer.isView(answer))

function errorOf(operation: Operation<unknown>, answer: Answer, makeError: MakeError): Error {
  if (typeof answer === 'number') {
    const subject = Object.entries(operation.subject ?? {}).map(([key, v]) => [key, v instanceof Buffer ? `${v}` : v])
    return makeError(answer, operation.syscall, Object.fromEntries(subject))
  }
  const { errno, syscall, path } = answer as Exclude<Answer, number | Buffer>
  return makeError(errno, syscall, path === undefined ? {} : { path })
}

export function runNow<T>(operation: Operation<T>, makeError = uvError): T {
  const answer = operation.start(0, -1)
  if (isFailure(answer)) throw errorOf(operation, answer, makeError)
  return operation.decode(answer as never, false)
}

/** Work that has been given to the pool. */
export interface PoolRequest {
  /** Has the callback get ECANCELED instead. Throws EBUSY once the work has begun. */
  cancel(): void
}

let inFlight = 0

/** How many requests of this thread have yet to be answered. */
export const requestsInFlight = (): number => inFlight

abstract class Pending<T> implements Receiver, PoolRequest {
  readonly #bridge: Bridge
  readonly #operation: Operation<T>
  readonly #makeError: MakeError
  #id: number

  constructor(loop: Loop, operation: Operation<T>, makeError: MakeError) {
    loop.assertOpen(operation.syscall)
    const bridge = (this.#bridge = loop.bridge)
    this.#operation = operation
    this.#makeError = makeError
    this.#id = bridge.add(this)
    try {
      const answer = operation.start(bridge.key, this.#id)
      if (answer !== 0) throw errorOf(operation, answer, makeError)
    } catch (error) {
      bridge.remove(this.#id)
      throw error
    }
    inFlight++
    bridge.wake()
  }

  /** The operation, for `Loop.dump`. */
  get syscall(): string {
    return this.#operation.syscall
  }

  cancel(): void {
    check(this.tryCancel() ? 0 : errorCodes.EBUSY, 'cancel')
  }

  tryCancel(): boolean {
    return this.#id >= 0 && requestCancel(this.#bridge.key, this.#id) === 0
  }

  receive(kind: EventKind, first: number, offset: number): void {
    const bridge = this.#bridge
    const isBorrowed = kind === EventKind.ReplyBytes
    let answer: Answer = first
    if (isBorrowed) answer = bridge.slab.borrow(offset, first)
    else if (kind === EventKind.ReplyParked) answer = requestTake(bridge.key, this.#id)
    bridge.remove(this.#id)
    this.#id = -1
    inFlight--

    let error: unknown = null
    let result: T | undefined
    try {
      if (isFailure(answer)) error = withoutStack(() => errorOf(this.#operation, answer, this.#makeError))
      else result = this.#operation.decode(answer as never, isBorrowed)
    } catch (thrown) {
      error = thrown
    }
    this.settle(bridge, error as Error | null, result)
  }

  protected abstract settle(bridge: Bridge, error: Error | null, result: T | undefined): void
}

type Settled<T> = (error: Error | null, result?: T) => void

export class CallbackRequest<T> extends Pending<T> {
  readonly #request: Request<Settled<T>>

  constructor(loop: Loop, operation: Operation<T>, callback: Settled<T>, makeError = uvError) {
    super(loop, operation, makeError)
    this.#request = new Request(callback)
  }

  protected settle(bridge: Bridge, error: Error | null, result: T | undefined): void {
    bridge.call(this.#request, error, result)
  }
}

/** `recover` may take over if the operation fails as a promise. It returns nothing for a failure that stands. */
export type Recoverable<T> = Operation<T> & { recover?(error: Error): Promise<T> | undefined }

/** Once a promise follows this one, V8 can see the functions that await it, and puts them in the stack. */
async function rejectWithStack(error: Error): Promise<never> {
  await chain(NativePromise.resolve())
  Error.captureStackTrace(error)
  throw error
}

/** A promise keeps its own asynchronous context, so this needs none. */
class PromiseRequest<T> extends Pending<T> {
  declare resolve: (result: T | Promise<T>) => void
  declare isSettled?: boolean
  declare recover: Recoverable<T>['recover']

  protected settle(_bridge: Bridge, error: Error | null, result: T | undefined): void {
    if (!this.isSettled) this.resolve(error ? (this.recover?.(error) ?? rejectWithStack(error)) : (result as T))
  }
}

export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason })
  return Object.assign(error, { code: 'ABORT_ERR', name: 'AbortError' })
}

/** `signal` cancels work that has not begun. Work that has begun keeps its outcome, so nothing that it made is lost. */
export function promised<T>(
  loop: Loop,
  operation: Recoverable<T>,
  signal?: AbortSignal,
  makeError = uvError,
): Promise<T> {
  checkAbortSignal(signal, 'options.signal')
  if (signal?.aborted) return NativePromise.reject(abortError(signal))
  const request = new PromiseRequest(loop, operation, makeError)
  request.recover = operation.recover
  const promise = new NativePromise<T>((resolve) => (request.resolve = resolve))
  if (!signal) return promise

  const { addAbortListener } = process.getBuiltinModule('node:events')
  const subscription = addAbortListener(signal, () => {
    request.isSettled = request.tryCancel()
    if (request.isSettled) request.resolve(NativePromise.reject(abortError(signal)))
  })
  return atEnd(promise, () => subscription[Symbol.dispose]())
}
