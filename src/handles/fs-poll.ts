import binding = require('../bridge/binding.js')
import type { EventKind } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { check, errorOrNull, type UvError } from '../bridge/error.js'
import { type Path, readPath } from '../arguments/files.js'
import { decodeStat, type Stat } from '../bridge/replies.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkFunction, checkInteger, UINT32_MAX } from '../arguments/validate.js'

/** After an error, `current` is all zeros. So is `previous` until the path has been seen once. */
export type FsPollCallback<S = Stat> = (error: UvError | null, previous: S, current: S) => void

const HEAD_SIZE = 8

/** Reports changes to a path's metadata by looking at it from time to time, which works on any file system. */
export class FsPoll extends Handle {
  #started: { path: string | Buffer; request: Request<FsPollCallback<unknown>> } | undefined
  /** Changes with each start, which voids an event that is already in the batch. */
  #epoch = 0

  constructor(loop?: Loop) {
    super(loop)
    this.init((key) => check(binding.fsPollInit(key, this.id), 'watch'))
  }

  override get type(): 'fs_poll' {
    return 'fs_poll'
  }

  /** The path that it looks at, while it is started. */
  get path(): string | Buffer | undefined {
    return this.#started?.path
  }

  /**
   * Looks every `interval` milliseconds. An error is reported once, until something changes. A handle that is started
   * already stays as it is.
   */
  start(target: Path, interval: number, callback: FsPollCallback): this {
    const path = readPath(target)
    checkInteger(interval, 'interval', 0, UINT32_MAX)
    checkFunction(callback, 'callback')
    const key = this.use('start')
    if (this.#started) return this
    this.#epoch = (this.#epoch + 1) | 0
    check(binding.fsPollStart(key, this.id, this.#epoch, path, interval), 'watch', { path: `${path}` })
    this.#started = { path, request: new HandleRequest(this, callback as FsPollCallback<unknown>) }
    return this
  }

  /** Stops. May be repeated. */
  stop(): this {
    binding.fsPollStop(this.use('stop'), this.id)
    this.release()
    return this
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, length: number, offset: number): void {
    const bytes = this.loop.bridge.borrowBytes(length, offset)
    if (!this.#started || bytes.readInt32LE(0) !== this.#epoch) return
    const error = errorOrNull(bytes.readInt32LE(4), 'stat', { path: `${this.#started.path}` })
    const middle = (HEAD_SIZE + bytes.length) / 2
    const [previous, current] = [bytes.subarray(HEAD_SIZE, middle), bytes.subarray(middle)]
    this.loop.bridge.call(this.#started.request, error, decodeStat(previous, false), decodeStat(current, false))
  }

  /** @internal */
  protected override release(): void {
    this.#started = undefined
  }
}
