import { NativeAsync } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkFunction, checkInteger } from '../arguments/validate.js'

/** Lets any thread wake the loop and have a callback run on it. Active from the start. */
export class Async extends Handle {
  /** Names the handle in every thread of the process: pass it to a Worker, which calls `Async.send(token)`. */
  readonly token: number
  #request: Request<() => void> | undefined

  constructor(callback: () => void)
  constructor(loop: Loop | undefined, callback: () => void)
  constructor(first?: Loop | (() => void), second?: () => void) {
    const [loop, callback] = typeof first === 'function' ? [undefined, first] : [first, second!]
    checkFunction(callback, 'callback')
    super(loop)
    this.token = this.init((key) => new NativeAsync(key, this.id)).token
    this.#request = new HandleRequest(this, callback)
    this.loop.bridge.wake()
  }

  /** Sends to the handle with this token, from any thread. Returns false if it has been closed. */
  static send(token: number): boolean {
    checkInteger(token, 'token', 0, Number.MAX_SAFE_INTEGER)
    return NativeAsync.send(token)
  }

  override get type(): 'async' {
    return 'async'
  }

  /** Has the callback run at least once after this call. Sends that come before it runs are merged. */
  send(): void {
    this.peek('send')
    NativeAsync.send(this.token)
  }

  /** @internal */
  protected override onEvent(): void {
    if (this.#request) this.loop.bridge.call(this.#request)
  }

  /** @internal */
  protected override release(): void {
    this.#request = undefined
  }
}
