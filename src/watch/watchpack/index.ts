// The API of watchpack 2.
import { EventEmitter } from 'node:events'
import type { Stats } from 'node:fs'
import { relative, resolve } from 'node:path'
import { readPath } from '../../arguments/files.js'
import { type FileWatchers, fileWatchersOf } from './file-watchers.js'
import { globToRegExp } from './glob.js'
import { type Matcher as AnyMatcher, readSettings, type WatchOptions as Options } from './options.js'
import { type ChangeKind as Kind, type Listener, Subscription, type TimeInfo as Info } from './subscription.js'
import { statOf } from './ways.js'

type Paths = string | Iterable<string>

const AGGREGATE_MS = 200

/** Plugins give their virtual modules names with a NUL. */
const canExist = (path: unknown) => typeof path !== 'string' || !path.includes('\0')

const isPaths = (value: unknown): value is Paths => typeof value === 'string' || Symbol.iterator in Object(value)

/** Watches files, directories and missing paths, and tells which of them have changed. */
class Watchpack extends EventEmitter<Watchpack.EventMap> {
  /** What webpack borrows. */
  static readonly util = { globToRegExp }
  /** As they were given. */
  readonly options: Options
  /** How long 'aggregated' waits for further changes. */
  aggregateTimeout: number
  /** Whether events are only collected. */
  paused = false
  /** That of the last `watch`. */
  startTime: number | undefined
  /** The watched paths that have changed since the last 'aggregated'. */
  aggregatedChanges = new Set<string>()
  /** Those that have been removed. */
  aggregatedRemovals = new Set<string>()
  readonly #files: Subscription
  readonly #directories: Subscription
  readonly #cwd: string | undefined
  /** Files whose absence at the start is no news. */
  #missing = new Set<string>()
  #timer: NodeJS.Timeout | undefined
  /** Counts the times that an 'aggregated' which was due has been called off. */
  #round = 0
  /** The latest call's, until it is over. */
  #crawl: Promise<unknown> | undefined
  #fileWatchers: FileWatchers | undefined

  constructor(options?: Options | null) {
    super()
    this.options = options ??= {}
    this.aggregateTimeout = typeof options.aggregateTimeout === 'number' ? options.aggregateTimeout : AGGREGATE_MS
    this.#cwd = typeof options.cwd === 'string' ? resolve(options.cwd) : undefined
    const listener: Listener = {
      onChange: (item, path, time, ...rest) => this._onChange(item, time, path, ...rest),
      onMissing: (item, explanation) => this._onRemove(item, item, explanation),
      onError: (error) => this.#onError(error),
    }
    const settings = readSettings(options)
    const onMissing: Listener['onMissing'] = (item, explanation, isAtStart) => {
      if (!isAtStart || !this.#missing.has(item)) this._onRemove(item, item, explanation)
    }
    this.#files = new Subscription(settings, false, { ...listener, onMissing })
    this.#directories = new Subscription(settings, true, listener)
  }

  /** Watches these instead of the earlier ones, and ends a pause. Changes since `startTime` are reported too. */
  watch(watched: Watchpack.Watched): void
  watch(paths: Paths, options?: Pick<Watchpack.Watched, 'startTime'>): void
  watch(files: Iterable<string>, directories: Iterable<string>, startTime?: number): void
  watch(first: Paths | Watchpack.Watched, second?: object, third?: number): void {
    const { files, directories, missing, startTime } = this.#read(first, second, third)
    this.paused = false
    this.startTime = startTime ?? (this.options.ignoreInitial === false ? 0 : undefined)
    this.#missing = new Set(missing)
    this.#set([...files, ...missing], directories, this.startTime)
  }

  /** Watches these too. */
  add(paths: Paths | Watchpack.Watched, options?: Pick<Watchpack.Watched, 'startTime'>): this {
    const { files, directories, missing, startTime = this.startTime } = this.#read(paths, options)
    for (const file of files) this.#missing.delete(file)
    for (const file of missing) this.#missing.add(file)
    this.startTime ??= startTime
    this.#set([...this.#files.items, ...files, ...missing], [...this.#directories.items, ...directories], startTime)
    return this
  }

  /** Stops watching these. */
  remove(paths: Paths | Watchpack.Watched): this {
    const { files, directories, missing } = this.#read(paths)
    const removed = new Set([...files, ...directories, ...missing])
    const rest = ({ items }: Subscription) => items.filter((item) => !removed.has(item))
    this.#set(rest(this.#files), rest(this.#directories))
    return this
  }

  /** What is being watched. */
  getWatched(): Record<'files' | 'directories' | 'missing', string[]> {
    const files = this.#files.items
    return {
      files: this.#presentAll(files.filter((file) => !this.#missing.has(file))),
      directories: this.#presentAll(this.#directories.items),
      missing: this.#presentAll(files.filter((file) => this.#missing.has(file))),
    }
  }

  /** Emits nothing until the next `watch`, and goes on collecting. */
  pause(): void {
    this.paused = true
    this.#callOff()
  }

  /** Stops watching. */
  close(): void {
    this.pause()
    this.#set([], [])
  }

  /** Takes what has been collected. */
  getAggregated(): Record<'changes' | 'removals', Set<string>> {
    this.#callOff()
    const [changes, removals] = [this.aggregatedChanges, this.aggregatedRemovals].map((items) =>
      this.#cwd ? new Set(this.#presentAll([...items])) : items,
    )
    this.aggregatedChanges = new Set()
    this.aggregatedRemovals = new Set()
    return { changes, removals }
  }

  /** Adds the times of all that has been crawled. */
  collectTimeInfoEntries(files: Map<string, Info>, directories: Map<string, Info>): void {
    this.#files.collect(files, directories)
    this.#directories.collect(files, directories)
  }

  /** The same, in one map. */
  getTimeInfoEntries(): Map<string, Info> {
    const entries = new Map<string, Info>()
    this.collectTimeInfoEntries(entries, entries)
    return entries
  }

  /** The same, as the latest time at which each may have changed. */
  getTimes(): Record<string, number | null> {
    const times: Record<string, number | null> = Object.create(null)
    for (const [path, info] of this.getTimeInfoEntries()) {
      const { safeTime, timestamp = 0 }: { safeTime?: number; timestamp?: number } = info ?? {}
      if (safeTime !== undefined) times[path] = Math.max(safeTime, timestamp)
      else if (!info) times[path] = null
    }
    return times
  }

  #read(first: Paths | Watchpack.Watched, second?: object, third?: number) {
    const list = (paths: Paths = []) =>
      Array.from(typeof paths === 'string' ? [paths] : paths)
        .filter(canExist)
        .map((given) => {
          const path = `${readPath(given)}`
          return this.#cwd ? resolve(this.#cwd, path) : path
        })
    if (!isPaths(first) || (typeof first !== 'string' && isPaths(second))) {
      const given = isPaths(first) ? { files: first, directories: second as Paths, startTime: third } : first
      const { files, directories, missing, startTime } = given as Watchpack.Watched
      return {
        files: list(files),
        directories: list(directories),
        missing: list(missing),
        startTime: readTime(startTime),
      }
    }
    const sorted = { files: [] as string[], directories: [] as string[], missing: [] as string[] }
    for (const path of list(first)) {
      const stats = statOf(path)
      sorted[stats ? (stats.isDirectory() ? 'directories' : 'files') : 'missing'].push(path)
    }
    return { ...sorted, startTime: readTime((second as Watchpack.Watched | undefined)?.startTime) }
  }

  #set(files: string[], directories: string[], startTime?: number): void {
    const crawl = Promise.all([this.#files.set(files, startTime), this.#directories.set(directories, startTime)])
    this.#crawl = crawl
    this.#fileWatchers = undefined
    void crawl.then(() => {
      if (this.#crawl !== crawl) return
      this.#crawl = undefined
      if (!this.paused) this.emit('ready')
    })
  }

  #present(path: string): string {
    return this.#cwd ? relative(this.#cwd, path) : path
  }

  #presentAll(paths: string[]): string[] {
    return paths.map((path) => this.#present(path))
  }

  /** @internal */
  get fileWatchers(): FileWatchers {
    return (this.#fileWatchers ??= fileWatchersOf(this.#files.items, (file, time, explanation) =>
      this._onChange(file, time, file, explanation),
    ))
  }

  /** @internal fork-ts-checker-webpack-plugin calls this and the next. */
  _onChange(item: string, time: number | null, path: string, explanation: string, kind: Kind = 'change'): void {
    this.aggregatedRemovals.delete(item)
    this.aggregatedChanges.add(item)
    if (this.paused) return
    this.#aggregateSoon()
    const stats: [Stats?] = this.options.alwaysStat ? [time === null ? undefined : statOf(path)] : []
    this.emit('change', this.#present(path), time, explanation, kind, ...stats)
  }

  /** @internal */
  _onRemove(item: string, path: string, explanation: string): void {
    this.aggregatedChanges.delete(item)
    this.aggregatedRemovals.add(item)
    if (this.paused) return
    this.#aggregateSoon()
    this.emit('remove', this.#present(path), explanation)
  }

  #onError(error: NodeJS.ErrnoException): void {
    if (error.code === 'EPERM' || (error.code === 'EACCES' && this.options.ignorePermissionErrors !== false)) return
    if (this.listenerCount('error') > 0) this.emit('error', error)
    else console.error(`Watchpack Error (watcher): ${error}`)
  }

  #callOff(): void {
    clearTimeout(this.#timer)
    this.#round++
  }

  /** A change during the lag does not put it off again, since each look may find one. */
  #aggregateSoon(): void {
    const round = this.#round
    const aggregate = () => {
      if (this.#round !== round) return
      const { changes, removals } = this.getAggregated()
      this.emit('aggregated', changes, removals)
    }
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      const lag = this.#lag()
      if (lag) void lag.then(() => process.nextTick(aggregate))
      else aggregate()
    }, this.aggregateTimeout)
    if (this.options.persistent === false) this.#timer.unref()
  }

  /**
   * Files and directories have an engine each. webpack listens to one 'aggregated', and would keep the old contents of
   * a file if that named only its directory, or came before the end of a crawl.
   */
  #lag(): Promise<unknown> | undefined {
    if (this.#files.isEmpty || this.#directories.isEmpty) return this.#crawl
    return Promise.all([this.#crawl, this.#files.catchUp(), this.#directories.catchUp()])
  }
}

/** It may be a Date. */
const readTime = (time?: number | null) => (time === undefined || time === null ? undefined : Number(time))

declare namespace Watchpack {
  /** The options of a `Watchpack`. */
  type WatchOptions = Options
  /** One of `ignored`. */
  type Matcher = AnyMatcher
  /** What happened to a path. */
  type ChangeKind = Kind
  /** What is known of a path's times. */
  type TimeInfo = Info

  /** What to watch. */
  interface Watched {
    /** Each is reported as removed if it is not there. */
    files?: Iterable<string>
    /** With everything below them. */
    directories?: Iterable<string>
    /** Files that need not be there. */
    missing?: Iterable<string>
    /** When they were read, in milliseconds since the epoch. */
    startTime?: number
  }

  /** The events of a `Watchpack`. */
  interface EventMap {
    /** `time` is null for a removal inside a watched directory. */
    change: [path: string, time: number | null, explanation: string, kind: Kind, stats?: Stats]
    /** Of a watched path itself. */
    remove: [path: string, explanation: string]
    /** The watched paths that have changed, and those that are gone. */
    aggregated: [changes: Set<string>, removals: Set<string>]
    /** The last `watch` or `add` has been crawled. */
    ready: []
    /** Something cannot be read or watched. */
    error: [error: Error]
  }
}

export = Watchpack
