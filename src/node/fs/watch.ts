import { EventEmitter } from 'node:events'
import { basename, matchesGlob } from 'node:path'
import { types } from 'node:util'
import { codedError, invalidType, invalidValue } from '../../arguments/errors.js'
import { errorCodes, UvError } from '../../bridge/error.js'
import { FsEvent } from '../../handles/fs-event.js'
import { type Path, readPath } from '../../arguments/files.js'
import { checkFunction, checkInteger, checkObject, checkOneOf, flag, INT32_MAX } from '../../arguments/validate.js'
import { onAbort } from '../abort.js'
import { type CommonOptions, readOptions } from './options.js'
import { throwIfAborted } from './run.js'

type Name = string | Buffer | null
type Listener = (eventType: string, filename: Name) => void

function readMatcher(matcher: unknown, name: string): (filename: string) => boolean {
  if (typeof matcher === 'function') return matcher as (filename: string) => boolean
  if (types.isRegExp(matcher)) return (filename) => matcher.test(filename)
  if (typeof matcher !== 'string') {
    throw invalidType(name, 'of type string or function or an instance of RegExp', matcher)
  }
  if (!matcher) throw invalidValue(name, matcher, 'must be a non-empty string')
  return (filename) => matchesGlob(matcher.includes('/') ? filename : basename(filename), matcher)
}

function readIgnored(ignore: unknown): (filename: string) => boolean {
  const matchers = Array.isArray(ignore)
    ? ignore.map((matcher, index) => readMatcher(matcher, `options.ignore[${index}]`))
    : [ignore ?? []].flat().map((matcher) => readMatcher(matcher, 'options.ignore'))
  // Below an ignored folder, everything is.
  const isIgnored = (name: string): boolean =>
    matchers.some((matches) => matches(name)) || (name.includes('/') && isIgnored(name.slice(0, name.lastIndexOf('/'))))
  return isIgnored
}

function watchError({ message, errno, code, syscall, path }: UvError): Error {
  return Object.assign(new Error(message), { errno, syscall, code, path, filename: path })
}

class FSWatcher extends EventEmitter {
  #handle: FsEvent | undefined

  constructor(target: Path, options: CommonOptions) {
    super()
    const [path, isIgnored] = [readPath(target, 'filename'), readIgnored(options.ignore)]
    const recursive = flag(options as { recursive?: boolean }, 'recursive')
    const handle = new FsEvent()
    try {
      this.#handle = handle.start(path, { recursive, encoding: options.encoding }, (error, name, event) => {
        if (error) this.#fail(error, recursive)
        else if (name === null || !isIgnored(`${name}`)) this.emit('change', event, name)
      })
    } catch (error) {
      handle.close()
      if (!(error instanceof UvError)) throw error
      if (error.errno !== errorCodes.ENOENT || options.throwIfNoEntry !== false) throw watchError(error)
    }
    if (options.persistent !== undefined && !options.persistent) this.unref()
  }

  #fail(error: UvError, goesOn: boolean): void {
    if (!goesOn) this.#release()
    this.emit('error', watchError(error))
  }

  #release(): void {
    this.#handle?.close()
    this.#handle = undefined
  }

  close(): void {
    if (this.#handle) process.nextTick(() => this.emit('close'))
    this.#release()
  }

  ref(): this {
    this.#handle?.ref()
    return this
  }

  unref(): this {
    this.#handle?.unref()
    return this
  }
}

export function watch(path: Path, second?: unknown, third?: Listener): FSWatcher {
  const options = readOptions(second)
  const listener = typeof second === 'function' ? (second as Listener) : third
  if (listener) checkFunction(listener, 'listener')
  const watcher = new FSWatcher(path, options)
  if (listener) watcher.on('change', listener)
  if (options.signal) onAbort(options.signal, watcher, 'close', () => watcher.close())
  return watcher
}

const MAX_QUEUE = 2048

/** `fs.promises.watch` */
export async function* changes(path: Path, options: CommonOptions = {}): AsyncGenerator<object> {
  checkObject(options, 'options')
  const { signal, maxQueue = MAX_QUEUE, overflow = 'ignore' } = readOptions(options)
  flag(options as { persistent?: boolean }, 'persistent')
  checkInteger(maxQueue, 'options.maxQueue', -INT32_MAX, Number.MAX_SAFE_INTEGER)
  checkOneOf(overflow, 'options.overflow', ['ignore', 'error'])
  readPath(path)
  throwIfAborted(signal)

  const queue: object[] = []
  let wake = () => {}
  const enqueue = (item: object) => (queue.push(item), wake())
  const watcher = watch(path, options, (eventType, filename) => {
    if (queue.length < maxQueue) return enqueue({ __proto__: null, eventType, filename })
    if (overflow === 'ignore') return process.emitWarning('fs.watch maxQueue exceeded')
    queue.length = 0
    enqueue(codedError('ERR_FS_WATCH_QUEUE_OVERFLOW', `fs.watch() queued more than ${maxQueue} events`))
  })
  watcher.on('error', enqueue).on('close', () => wake())
  try {
    for (;;) {
      const item = queue.shift()
      if (item instanceof Error) throw item
      if (item) yield item
      throwIfAborted(signal)
      if (queue.length === 0) await new Promise<void>((resolve) => (wake = resolve))
    }
  } finally {
    watcher.close()
  }
}
