import { EventEmitter } from 'node:events'
import { resolve } from 'node:path'
import { FsPoll } from '../../handles/fs-poll.js'
import { type Path, readPath } from '../../arguments/files.js'
import { checkFunction, checkInteger, UINT32_MAX } from '../../arguments/validate.js'
import { toBigIntStats, toStats } from './results.js'

type Listener = (...args: unknown[]) => void

interface Options {
  bigint?: boolean
  persistent?: boolean
  interval?: number
}

const DEFAULT_INTERVAL = 5007

/** Shared by all who watch a path. It keeps Node alive until each of them has called `unref`. */
class StatWatcher extends EventEmitter {
  readonly #handle: FsPoll
  #unreferenced = 0

  constructor(path: string, { bigint, interval = DEFAULT_INTERVAL }: Options) {
    checkInteger(interval, 'interval', 0, UINT32_MAX)
    super()
    this.#handle = new FsPoll()
    this.#handle.decode = bigint ? toBigIntStats : toStats
    this.#handle.start(path, interval, (_error, previous, current) => this.emit('change', current, previous))
  }

  ref(): this {
    return this.countUnreferenced(-1)
  }

  unref(): this {
    return this.countUnreferenced(1)
  }

  countUnreferenced(change: number): this {
    const users = this.listenerCount('change')
    this.#unreferenced = Math.max(0, Math.min(this.#unreferenced + change, users))
    if (!this.#handle.closing) this.#handle[this.#unreferenced < users ? 'ref' : 'unref']()
    return this
  }

  stop(): void {
    if (!this.#handle.closing) process.nextTick(() => this.emit('stop'))
    this.#handle.close()
  }
}

const watchers = new Map<string, StatWatcher>()

const keyOf = (path: Path) => resolve(readPath(path) as string)

export function watchFile(path: Path, second: Options | Listener, third?: Listener): StatWatcher {
  const key = keyOf(path)
  const [options, listener] = second && typeof second === 'object' ? [second, third!] : [{}, second]
  checkFunction(listener, 'listener')
  const existing = watchers.get(key)
  const watcher = existing ?? new StatWatcher(key, options)
  watchers.set(key, watcher)
  return watcher.on('change', listener).countUnreferenced(existing || (options.persistent ?? true) ? 0 : 1)
}

export function unwatchFile(path: Path, listener?: Listener): void {
  const key = keyOf(path)
  const watcher = watchers.get(key)
  if (!watcher) return
  if (typeof listener === 'function') watcher.off('change', listener)
  else watcher.removeAllListeners('change')
  if (watcher.countUnreferenced(0).listenerCount('change') > 0) return
  watcher.stop()
  watchers.delete(key)
}
