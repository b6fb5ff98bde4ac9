import { type FSWatcher, statSync } from 'node:fs'
import { types } from 'node:util'
import { codedError } from '../../arguments/errors.js'
import { readEncoding, readPath } from '../../arguments/files.js'
import { checkAbortSignal, checkInteger, checkOneOf, flag, INT32_MAX } from '../../arguments/validate.js'
import type { UvError } from '../../bridge/error.js'
import { NativePromise } from '../../bridge/promises.js'
import { FsEvent } from '../../handles/fs-event.js'
import type { Handle } from '../../handles/handle.js'
import { abortError } from '../../requests/operation.js'
import { LeftToNode } from '../errors.js'
import { CRAWL_THROWS, watcherOn } from '../internals/fs-watcher.js'
import { withoutStubs } from '../internals/own-files.js'
import { type AnyFunction, override } from '../internals/shape.js'
import { onlyKnown, readOptions } from './options.js'
import { counted } from './run.js'
import { type Call, LEFT, withoutStandIn } from './stand-in.js'
import { readIgnored } from './watch-ignore.js'

/** Where Node crawls a tree itself, it does not enter an ignored folder. Elsewhere it judges each name alone. */
const CRAWLS = process.platform === 'linux'

function watchError({ message, errno, code, syscall, path }: UvError): Error {
  return Object.assign(new Error(message), { errno, syscall, code, path, filename: path })
}

const KNOWN = ['ignore', 'persistent', 'recursive', 'signal', 'throwIfNoEntry']

/** If it cannot start, Node's own attempt gives the error. */
const startWatching = counted('watch', ([path, second, third], nodes: AnyFunction) => {
  const [given, listener] = typeof second === 'function' ? [undefined, second] : [second, third]
  const { ignore, ...options } = readOptions(given, ...KNOWN)
  const [isIgnored, recursive] = [readIgnored(ignore), flag(options as { recursive?: boolean }, 'recursive')]
  const [target, encoding] = [readPath(path), readEncoding(options.encoding, 'utf8')]
  const onChange = (event: string, name: string | Buffer | null) => void watcher.emit('change', event, name)
  const crawls = CRAWLS && recursive
  if (crawls && !statSync(target).isDirectory())
    throw new LeftToNode('a recursive watch of a file has events of its own')
  const onError = (error: UvError) => void (handle!.closing || watcher.emit('error', watchError(error)))
  let handle: Handle | undefined
  let watcher: FSWatcher
  try {
    if (crawls) {
      const { TreeWatch } = withoutStubs(() => require('./watch-tree.js') as typeof import('./watch-tree.js'))
      const { earlyProblems } = (handle = new TreeWatch(target, {
        isIgnored: ignore ? isIgnored : undefined,
        onChange,
        onError,
      }))
      const fatal = earlyProblems.find(({ code }) => CRAWL_THROWS || code === 'ENOSPC')
      if (fatal) throw fatal
      // Node keeps these to itself, so programs do not expect them.
      for (const error of earlyProblems) process.nextTick(() => watcher.listenerCount('error') > 0 && onError(error))
    } else {
      const plain = (handle = new FsEvent().reportVerbatim())
      plain.start(target, { recursive, encoding: 'buffer' }, (error, bytes, event) => {
        if (!error) {
          const name = encoding === 'buffer' ? bytes : (bytes?.toString(encoding) ?? null)
          return name !== null && isIgnored(`${name}`) ? undefined : onChange(event, name)
        }
        if (!recursive) plain.close()
        watcher.emit('error', watchError(error))
      })
    }
    watcher = watcherOn(handle, () => nodes(path, { ...options, recursive: false }, listener) as FSWatcher)
    const signal = options.signal as AbortSignal | undefined
    const iterate = () => changes(() => watcher, { signal, recursive, isClosed: () => handle!.closing })
    if (crawls) override(watcher, { [Symbol.asyncIterator]: iterate })
    return watcher
  } catch (error) {
    handle?.close()
    throw error
  }
})

export const watch: Call = (args, nodes, self) => {
  // A Node that does not know this option would pass over a wrong one.
  readIgnored((args[1] as { ignore?: unknown } | undefined)?.ignore)
  return startWatching(args, nodes, self)
}

const nodesWatch = withoutStandIn(process.getBuiltinModule('node:fs').watch as AnyFunction)
const MAX_QUEUE = 2048

interface Iteration {
  signal: AbortSignal | undefined
  recursive: boolean
  /** For a watcher that the program holds. Its 'close' comes a tick later. */
  isClosed?: () => boolean
  maxQueue?: number
  overflow?: string
}

async function* changes(start: () => FSWatcher, iteration: Iteration) {
  const { signal, recursive, isClosed, maxQueue = MAX_QUEUE, overflow = 'ignore' } = iteration
  const throwIfAborted = () => {
    if (signal?.aborted) throw abortError(signal)
  }
  throwIfAborted()
  const queue: object[] = []
  let wake = () => {}
  const enqueue = (item: object) => (queue.push(item), wake())
  const watcher = start().on('change', (eventType, filename) => {
    if (queue.length < maxQueue) return enqueue({ __proto__: null, eventType, filename })
    if (overflow === 'ignore') return process.emitWarning('fs.watch maxQueue exceeded')
    queue.length = 0
    enqueue(codedError('ERR_FS_WATCH_QUEUE_OVERFLOW', `fs.watch() queued more than ${maxQueue} events`))
  })
  watcher.on('error', enqueue).on('close', () => wake())
  try {
    for (;;) {
      const item = queue.shift()
      if (types.isNativeError(item)) throw item
      if (item) yield item
      // Node gives what it has queued first, and has no queue where it crawls.
      if (queue.length === 0 || (CRAWLS && recursive)) throwIfAborted()
      if (isClosed?.()) return
      if (queue.length === 0) await new NativePromise<void>((resolve) => (wake = resolve))
    }
  } finally {
    watcher.close()
  }
}

/** `fs.promises.watch` */
export const watchAsIterator = counted('watch', ([path, given]) => {
  const {
    maxQueue = MAX_QUEUE,
    overflow = 'ignore',
    ...options
  } = onlyKnown(given, 'encoding', 'maxQueue', 'overflow', ...KNOWN)
  const signal = options.signal as AbortSignal | undefined
  readPath(path)
  readIgnored(readOptions(options, ...KNOWN).ignore)
  for (const name of ['persistent', 'recursive']) flag(options as Record<string, boolean>, name)
  checkAbortSignal(signal, 'options.signal')
  checkInteger(maxQueue, 'options.maxQueue', -INT32_MAX, Number.MAX_SAFE_INTEGER)
  checkOneOf(overflow, 'options.overflow', ['ignore', 'error'])
  const start = () => {
    const watcher = watch([path, options], nodesWatch, undefined)
    return (watcher === LEFT ? nodesWatch(path, options) : watcher) as FSWatcher
  }
  return changes(start, { signal, recursive: options.recursive === true, maxQueue, overflow })
})
