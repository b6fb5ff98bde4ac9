import binding = require('../bridge/binding.js')
import type { EventKind, WatchSource } from '../bridge/binding.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { check, UvError, withoutStack } from '../bridge/error.js'
import { type Encoding, type Path, readEncoding, readPath } from '../arguments/files.js'
import { decodeName } from '../bridge/names.js'
import { decodeText } from '../bridge/replies.js'
import { Handle } from './handle.js'
import type { Loop } from './loop.js'
import { checkFunction, checkObject, checkOneOf, flag } from '../arguments/validate.js'

/** Options of `FsEvent.start`. */
export interface FsEventOptions {
  /** Watch everything below a folder. The tree is crawled before `start` returns. */
  recursive?: boolean
  /** Watch a folder itself, and not its entries. */
  watchEntry?: boolean
  /** Compare metadata every 100 ms instead of waiting for notifications. For network mounts. */
  stat?: boolean
  /** Where notifications come from. By default, the fastest that the system has. */
  source?: 'native' | 'notify'
  /** How names are given. 'buffer' keeps one that is not UTF-8. */
  encoding?: Encoding
}

/**
 * `name` is relative to a watched folder, or else the watched path's last part. It is null if notifications have been
 * lost. A 'rename' is any name coming or going.
 */
export type FsEventCallback<Name = string> = (
  error: UvError | null,
  name: Name | null,
  event: 'rename' | 'change',
) => void

const HEAD_SIZE = 8
const [IS_RENAME, HAS_NAME] = [1, 2]

function watchError(errno: number, path: string | Buffer): UvError {
  return new UvError(
    errno,
    'watch',
    { path: typeof path === 'string' ? path : decodeName(path) },
    binding.watchLimitReason(errno) ?? undefined,
  )
}

/** Reports changes to a file, or to the entries of a folder. */
export class FsEvent extends Handle {
  #started: { path: string | Buffer; encoding: Encoding; request: Request<FsEventCallback<unknown>> } | undefined
  /** Changes with each start, which voids an event that is already in the batch. */
  #epoch = 0

  constructor(loop?: Loop) {
    super(loop)
    this.init((key) => check(binding.fsEventInit(key, this.id), 'watch'))
  }

  override get type(): 'fs_event' {
    return 'fs_event'
  }

  /** The path that it watches, while it is started. */
  get path(): string | Buffer | undefined {
    return this.#started?.path
  }

  /** Reports every change after this call. EINVAL if it is started already. */
  start(path: Path, callback: FsEventCallback): this
  start(path: Path, options: FsEventOptions & { encoding: 'buffer' }, callback: FsEventCallback<Buffer>): this
  start(path: Path, options: FsEventOptions, callback: FsEventCallback): this
  start(target: Path, second: object, third?: FsEventCallback<never>): this {
    const [options, callback] = (typeof second === 'function' ? [{}, second] : [second, third]) as [
      FsEventOptions,
      FsEventCallback<unknown>,
    ]
    const path = readPath(target)
    checkObject(options, 'options')
    checkOneOf(options.source, 'options.source', [undefined, 'native', 'notify'])
    const source = (flag(options, 'stat') ? 'poll' : (options.source ?? 'native')) as WatchSource
    const [recursive, watchEntry] = [flag(options, 'recursive'), flag(options, 'watchEntry')]
    const encoding = readEncoding(options.encoding, 'utf8')
    checkFunction(callback, 'callback')

    const epoch = (this.#epoch + 1) | 0
    const status = binding.fsEventStart(this.use('start'), this.id, epoch, path, recursive, watchEntry, source)
    if (status < 0) throw watchError(status, binding.fsEventFailedPath(this.loop.bridge.key, this.id) ?? path)
    this.#epoch = epoch
    this.#started = { path, encoding, request: new HandleRequest(this, callback) }
    return this
  }

  /** @internal As Node does. */
  reportVerbatim(): this {
    binding.fsEventReportVerbatim(this.use('start'), this.id)
    return this
  }

  /** Stops. May be repeated. */
  stop(): this {
    binding.fsEventStop(this.use('stop'), this.id)
    this.release()
    return this
  }

  /** @internal */
  protected override onEvent(_kind: EventKind, length: number, offset: number): void {
    const bytes = this.loop.bridge.borrowBytes(length, offset)
    if (!this.#started || bytes.readInt32LE(0) !== this.#epoch) return
    const { path, encoding, request } = this.#started
    const status = bytes.readInt32LE(4)
    const hasText = status < 0 ? bytes.length > HEAD_SIZE : status & HAS_NAME
    const text = hasText ? bytes.subarray(HEAD_SIZE) : undefined
    const error = status < 0 ? withoutStack(() => watchError(status, text ?? path)) : null
    const isText = encoding === 'utf8' || encoding === 'utf-8'
    const name = !text || error ? null : isText ? decodeName(text) : decodeText(text, true, encoding)
    this.loop.bridge.call(request, error, name, status < 0 || status & IS_RENAME ? 'rename' : 'change')
  }

  /** @internal */
  protected override release(): void {
    this.#started = undefined
  }
}
