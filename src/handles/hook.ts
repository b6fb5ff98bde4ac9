import binding = require('../bridge/binding.js')
import { type EventKind, HookKind } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkFunction } from '../arguments/validate.js'

/** Calls back once in every iteration. Within a phase, the handle started last goes first. */
export abstract class Hook extends Handle {
  readonly #kind: HookKind
  #request: Request<() => void> | undefined
  /** Changes with each start, which voids a firing that is already in the batch. */
  #epoch = 0

  protected constructor(kind: HookKind, loop?: Loop) {
    super(loop)
    this.#kind = kind
    binding.hookInit(this.loop.bridge.key, this.id, kind)
  }

  /** Starts the handle. One that is started already keeps its callback. */
  start(callback: () => void): this {
    checkFunction(callback, 'callback')
    const key = this.use('start')
    if (this.#request) return this
    this.#epoch = (this.#epoch + 1) | 0
    binding.hookStart(key, this.id, this.#kind, this.#epoch)
    this.#request = new HandleRequest(this, callback)
    return this
  }

  /** Stops the handle. */
  stop(): this {
    binding.hookStop(this.use('stop'), this.id, this.#kind)
    this.release()
    return this
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, epoch: number): void {
    if (this.#request && epoch === this.#epoch) this.loop.bridge.call(this.#request)
  }

  /** @internal */
  protected override release(): void {
    this.#request = undefined
  }
}

/** Calls back before the prepare handles, and keeps the loop from waiting. */
export class Idle extends Hook {
  constructor(loop?: Loop) {
    super(HookKind.Idle, loop)
  }

  override get type(): 'idle' {
    return 'idle'
  }
}

/** Calls back just before the loop polls. */
export class Prepare extends Hook {
  constructor(loop?: Loop) {
    super(HookKind.Prepare, loop)
  }

  override get type(): 'prepare' {
    return 'prepare'
  }
}

/** Calls back just after the loop has polled. */
export class Check extends Hook {
  constructor(loop?: Loop) {
    super(HookKind.Check, loop)
  }

  override get type(): 'check' {
    return 'check'
  }
}
