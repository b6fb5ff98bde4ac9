import { AsyncResource } from 'node:async_hooks'

/** A callback, with the asynchronous context of the call that set it. */
export class Request<F> extends AsyncResource {
  readonly callback: F

  /** `type` is what `async_hooks` is told. */
  constructor(callback: F, type = 'UVIUM') {
    super(type)
    this.callback = callback
  }
}

interface Liveness {
  readonly active: boolean
  readonly hasRef: boolean
}

/** A callback that lasts as long as its handle. Leak detectors ask such a resource whether it keeps Node alive. */
export class HandleRequest<F> extends Request<F> {
  readonly #handle: Liveness

  constructor(handle: Liveness, callback: F, type?: string) {
    super(callback, type)
    this.#handle = handle
  }

  hasRef(): boolean {
    return this.#handle.hasRef && this.#handle.active
  }
}

/** An asynchronous context alone, which is no leak. */
export class Context extends AsyncResource {
  constructor() {
    super('UVIUM')
  }

  hasRef(): boolean {
    return false
  }
}

class QueuedRequest<F> extends Request<F> {
  next: QueuedRequest<F> | undefined
}

/** Requests that finish in the order in which they were made. */
export class RequestQueue<F> {
  #first: QueuedRequest<F> | undefined
  #last: QueuedRequest<F> | undefined

  get isEmpty(): boolean {
    return this.#first === undefined
  }

  push(callback: F): void {
    const request = new QueuedRequest(callback)
    if (this.#last) this.#last.next = request
    else this.#first = request
    this.#last = request
  }

  shift(): Request<F> | undefined {
    const request = this.#first
    this.#first = request?.next
    if (!this.#first) this.#last = undefined
    return request
  }
}
