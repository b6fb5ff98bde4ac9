import { type EventKind, PollBit, pollInit, pollStart } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { check, errorOrNull, type UvError } from '../bridge/error.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkFunction, checkInteger, checkObject, flag } from '../arguments/validate.js'

/** What a `Poll` waits for, and reports. */
export interface PollEvents {
  /** A read would not wait. */
  readable: boolean
  /** A write would not wait. */
  writable: boolean
  /** The peer has ended its side. */
  disconnect: boolean
  /** There is urgent data, or a sysfs file has changed. */
  prioritized: boolean
}

type PollCallback = (error: UvError | null, events: PollEvents) => void

const BITS = Object.entries({
  readable: PollBit.Readable,
  writable: PollBit.Writable,
  disconnect: PollBit.Disconnect,
  prioritized: PollBit.Prioritized,
}) as [keyof PollEvents, number][]

/** Watches a descriptor that something else reads and writes, and calls back for as long as it is ready. */
export class Poll extends Handle {
  #request: Request<PollCallback> | undefined
  /** Changes with each start, which voids an event that is already in the batch. */
  #epoch = 0

  /** Makes `fd` non-blocking. The caller keeps it, and must not close it while the handle is started. */
  constructor(fd: number)
  constructor(loop: Loop | undefined, fd: number)
  constructor(first?: Loop | number, second?: number) {
    const [loop, fd] = typeof first === 'number' ? [undefined, first] : [first, second]
    checkInteger(fd, 'fd')
    super(loop)
    this.init((key) => check(pollInit(key, this.id, fd), 'poll'))
  }

  override get type(): 'poll' {
    return 'poll'
  }

  /** Starts, or changes the events and the callback. No events is a stop. An error is EBADF, and stops it. */
  start(events: Partial<PollEvents>, callback: PollCallback): this {
    checkObject(events, 'events')
    const bits = BITS.reduce((sum, [name, bit]) => (flag(events, name) ? sum | bit : sum), 0)
    checkFunction(callback, 'callback')
    const key = this.use('start')
    const epoch = (this.#epoch + 1) | 0
    check(pollStart(key, this.id, epoch, bits), 'poll')
    this.#epoch = epoch
    this.#request = new HandleRequest(this, callback)
    return this
  }

  /** Stops. The descriptor may then be closed. */
  stop(): this {
    pollStart(this.use('stop'), this.id, 0, 0)
    this.release()
    return this
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, epoch: number, ready: number): void {
    if (!this.#request || epoch !== this.#epoch) return
    const events = Object.fromEntries(BITS.map(([name, bit]) => [name, ready > 0 && (ready & bit) > 0]))
    this.loop.bridge.call(this.#request, errorOrNull(ready, 'poll'), events as unknown as PollEvents)
  }

  /** @internal */
  protected override release(): void {
    this.#request = undefined
  }
}
