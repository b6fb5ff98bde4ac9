// The API of chokidar.
import { EventEmitter } from 'node:events'
import { existsSync, type Stats } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import type { WatchEvent } from '../messages.js'
import { Watcher } from '../watcher.js'
import { type ChokidarOptions, engineOptions, type FSWInstanceOptions, resolveOptions } from './options.js'
import { isWithin, Paths } from './paths.js'

export type { AWF, ChokidarOptions, FSWInstanceOptions, Matcher, MatcherObject, MatchFunction } from './options.js'

/** The events that are about a path. */
export type EventName = 'add' | 'addDir' | 'change' | 'unlink' | 'unlinkDir'
/** Deletions have no stats. */
export type EmitArgs = [path: string, stats?: Stats]

/** The events of an `FSWatcher`. */
export type FSWatcherEventMap = Record<EventName, EmitArgs> & {
  all: [event: EventName, ...EmitArgs]
  ready: []
  raw: [event: string, path: string, details: unknown]
  error: [error: unknown]
}

const ATOMIC_MS = 100

/** Watches files and folders, and emits what happens to them. */
export class FSWatcher extends EventEmitter<FSWatcherEventMap> {
  /** The options in force. */
  readonly options: FSWInstanceOptions
  readonly #paths: Paths
  #watcher: Watcher | undefined
  #closing: Promise<void> | undefined
  #isReady = false
  /** The roots of each `add` that is under way. */
  readonly #adding = new Set<string[]>()
  /** The paths of each `unwatch` that is under way. */
  readonly #leaving = new Set<string[]>()
  /** Deletions that a creation may yet turn into a change. */
  readonly #heldUnlinks = new Map<string, NodeJS.Timeout>()

  constructor(options: ChokidarOptions = {}) {
    super()
    this.options = resolveOptions(options)
    this.#paths = new Paths(this.options)
  }

  /** Whether `close()` has been called. */
  get closed(): boolean {
    return this.#closing !== undefined
  }

  /** Watches these too. They need not exist. */
  add(paths: string | readonly string[]): this {
    if (this.closed) throw new Error('Cannot add paths to a watcher that is closed')
    const spelt = this.#paths.read(paths)
    for (const path of spelt) this.#paths.addRoot(path)
    const roots = spelt.map((path) => resolve(path)).filter((root) => !this.#paths.isIgnored(root))
    this.#adding.add(roots)
    void this.#add(roots)
    return this
  }

  /** Stops watching these, and everything below them. */
  unwatch(paths: string | readonly string[]): this {
    const leaving = this.#paths.read(paths).map((path) => resolve(path))
    if (this.closed || !this.#watcher) return this
    for (const path of leaving) this.#paths.forget(path)
    this.#leaving.add(leaving)
    this.#watcher
      .unwatch(leaving)
      .catch((error) => this.#fail(error))
      .finally(() => this.#leaving.delete(leaving))
    return this
  }

  /** Removes all listeners, and resolves when the system's watches are free again. */
  close(): Promise<void> {
    this.removeAllListeners()
    this.#paths.clear()
    for (const timer of this.#heldUnlinks.values()) clearTimeout(timer)
    return (this.#closing ??= Promise.resolve(this.#watcher?.close()))
  }

  /** The names in each watched folder. */
  getWatched(): Record<string, string[]> {
    return this.#paths.list()
  }

  async #add(roots: string[]): Promise<void> {
    try {
      this.#watcher ??= this.#start()
      await this.#watcher.ref().add(roots)
    } catch (error) {
      // The caller has yet to add its listeners.
      await Promise.resolve()
      this.#fail(error as Error)
    }
    this.#adding.delete(roots)
    if (this.#adding.size > 0 || this.closed) return
    if (!this.options.persistent) this.#watcher?.unref()
    if (this.#isReady) return
    this.#isReady = true
    process.nextTick(() => this.emit('ready'))
  }

  #start(): Watcher {
    const filter = this.options.ignored.length > 0 ? (path: string) => !this.#paths.isIgnored(path) : undefined
    const options = { ...engineOptions(this.options), filter, onError: (error: Error) => this.#fail(error) }
    return new Watcher(options, (events) => this.#onEvents(events))
  }

  #fail(error: NodeJS.ErrnoException): void {
    const isExcused = this.options.ignorePermissionErrors && (error.code === 'EACCES' || error.code === 'EPERM')
    if (!isExcused && !this.closed) this.emit('error', error)
  }

  #onEvents(events: WatchEvent[]): void {
    // Commands are carried out in order, and before any further look at the disk.
    const [roots = []] = this.#adding
    const isInitial = roots.some((root) => isWithin(events[0].path, root)) && events[0].type === 'create'
    for (const event of events) {
      if (this.closed) return
      if (this.#leaving.size > 0 && [...this.#leaving].flat().some((path) => isWithin(event.path, path))) continue
      // chokidar says nothing of a link that leads nowhere.
      if (event.kind === 'link' && !this.#paths.has(event.path)) {
        if (event.type === 'delete' || !existsSync(event.path)) continue
        event.type = 'create'
      }
      if (event.type === 'delete') this.#paths.forget(event.path)
      else this.#paths.track(event.path, event.kind === 'dir')
      if (isInitial && this.options.ignoreInitial) continue
      const raw = event.type === 'update' ? 'change' : 'rename'
      if (!isInitial) this.emit('raw', raw, basename(event.path), { watchedPath: dirname(event.path) })
      this.#translate(event)
    }
  }

  #translate({ type, path, kind }: WatchEvent): void {
    const { atomic, persistent } = this.options
    if (kind === 'dir') {
      for (const held of this.#heldUnlinks.keys()) if (isWithin(held, path)) this.#releaseUnlink(held)
      this.#publish(type === 'delete' ? 'unlinkDir' : 'addDir', path)
    } else if (type !== 'delete') {
      this.#publish(this.#dropUnlink(path) || type === 'update' ? 'change' : 'add', path)
    } else if (atomic) {
      const timer = setTimeout(() => this.#releaseUnlink(path), atomic === true ? ATOMIC_MS : atomic)
      this.#heldUnlinks.set(path, persistent ? timer : timer.unref())
    } else {
      this.#publish('unlink', path)
    }
  }

  #dropUnlink(path: string): boolean {
    clearTimeout(this.#heldUnlinks.get(path))
    return this.#heldUnlinks.delete(path)
  }

  #releaseUnlink(path: string): void {
    this.#dropUnlink(path)
    this.#publish('unlink', path)
  }

  #publish(name: EventName, path: string): void {
    const isDeletion = name.startsWith('unlink')
    const stats = isDeletion ? undefined : this.#paths.stat(path)
    if (!isDeletion && !stats && this.options.alwaysStat) return
    const args: EmitArgs = stats ? [this.#paths.present(path), stats] : [this.#paths.present(path)]
    this.emit(name, ...args)
    this.emit('all', name, ...args)
  }
}

/** Makes an `FSWatcher` of these paths. */
export function watch(paths: string | readonly string[], options?: ChokidarOptions): FSWatcher {
  return new FSWatcher(options).add(paths)
}

export default { watch, FSWatcher }
