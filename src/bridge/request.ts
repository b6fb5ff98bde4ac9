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
