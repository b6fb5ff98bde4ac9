// The engine's own promises. A program may put bluebird or zone.js in their place, whose callbacks lose their
// asynchronous context and whose rejections end no process. Node's functions do not use those either.

export const NativePromise = (async () => {})().constructor as PromiseConstructor

const { then } = NativePromise.prototype

type Step<A, B> = (argument: A) => B | Promise<B>

/** `promise.then` */
export const chain = <T, R = T>(promise: Promise<T>, onValue?: Step<T, R>, onError?: Step<Error, R>): Promise<R> =>
  then.call(promise, onValue, onError) as Promise<R>

/** `promise.catch` */
export const orElse = <T>(promise: Promise<T>, onError: Step<Error, T> | undefined): Promise<T> =>
  chain(promise, undefined, onError)

/** `promise.finally` */
export const atEnd = <T>(promise: Promise<T>, action: () => void): Promise<T> =>
  chain(
    promise,
    (value) => (action(), value),
    (error) => {
      action()
      throw error
    },
  )
