import { AsyncResource } from 'node:async_hooks'

/** A callback, with the asynchronous context of the call that set it. */
export class Request<F> extends AsyncResource {
  readonly callback: F
  next: Request<F> | undefined = undefined

  constructor(callback: F) {
    super('UVIUM')
    this.callback = callback
  }
}

/** Requests that finish in the order in which they were made. */
export class RequestQueue<F> {
  #first: Request<F> | undefined
  #last: Request<F> | undefined

  get isEmpty(): boolean {
    return this.#first === undefined
  }

  push(callback: F): void {
    const request = new Request(callback)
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
