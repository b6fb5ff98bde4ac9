import { EventEmitter } from 'node:events'
import { existsSync, type Stats } from 'node:fs'
import { basename, dirname } from 'node:path'
import { checkNoNul } from '../../arguments/validate.js'
import { AtomicSaves } from '../atomic-saves.js'
import { eachDespiteErrors } from '../despite-errors.js'
import type { WatchEvent } from '../messages.js'
import { NATIVE, SETTLE_EMPTY_MS, type WatchOptions } from '../options.js'
import { fold, lineage } from '../spelling.js'
import { Watcher } from '../watcher.js'
import { type ChokidarOptions, engineOptions, type FSWInstanceOptions, resolveOptions } from './options.js'
import { listOf, Paths } from './paths.js'
import { Postponed } from './postponed.js'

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

/** The engine does not let the files of a new root settle, and chokidar does once it is ready. */
type HeldEvent = WatchEvent & { isUnsettled?: boolean }

const SETTLE_MARGIN_MS = 100

/** Watches files and folders, and emits what happens to them. */
export class FSWatcher extends EventEmitter<FSWatcherEventMap> {
  /** The options in force. */
  readonly options: FSWInstanceOptions
  #paths: Paths
  #watcher: Watcher | undefined
  #closing: Promise<void> | undefined
  #isReady = false
  #addsUnderWay = 0
  /** Each path that is being unwatched, folded, with the last call that named it. */
  readonly #leaving = new Map<string, unknown>()
  readonly #saves: AtomicSaves
  readonly #postponed = new Postponed((event) => this.#paths.has(event.path) && this.#publish(event))
  /** Of each file that has had an event since 'ready', what tells its contents apart. */
  readonly #contents = new Map<string, string>()

  constructor(options: ChokidarOptions = {}) {
    super()
    this.options = resolveOptions(options)
    this.#paths = this.#newPaths()
    this.#saves = new AtomicSaves({ ...this.options, settle: engineOptions(this.options).awaitWriteFinish }, (event) =>
      this.#publish(event),
    )
  }

  /** @internal */
  protected makePaths(): Paths {
    return new Paths(this.options)
  }

  #newPaths(): Paths {
    const paths = this.makePaths()
    // A function that looks at the disk may find that its path has gone.
    paths.onMatcherError = (error) => {
      const { code } = Object(error) as NodeJS.ErrnoException
      if (code !== 'ENOENT' && code !== 'ENOTDIR') process.nextTick(() => this.#fail(error as Error))
    }
    return paths
  }

  /** @internal Whether a link that leads nowhere has events. */
  protected get showsDanglingLinks(): boolean {
    return !this.options.followSymlinks
  }

  /** @internal */
  protected engineOptions(): WatchOptions {
    return engineOptions(this.options)
  }

  /** @internal */
  protected reopen(): void {
    if (this.closed) [this.#closing, this.#watcher, this.#isReady] = [undefined, undefined, false]
  }

  /** Whether `close()` has been called. */
  get closed(): boolean {
    return this.#closing !== undefined
  }

  /** Watches these too. They need not exist. */
  add(paths: string | readonly string[]): this {
    if (this.closed) throw new Error('Cannot add paths to a watcher that is closed')
    void this.#add(this.#paths.include(listOf(paths).filter((path) => this.#accepts(path))))
    return this
  }

  /** Stops watching these, and everything below them. */
  unwatch(paths: string | readonly string[]): this {
    const given = listOf(paths)
    if (this.closed || !this.#watcher) return this
    const leaving = this.#paths.exclude(given)
    const keys = leaving.map(fold)
    for (const key of keys) this.#leaving.set(key, leaving)
    this.#watcher
      .unwatch(leaving)
      .catch((error) => this.#fail(error))
      .finally(() => {
        for (const key of keys) if (this.#leaving.get(key) === leaving) this.#leaving.delete(key)
      })
    return this
  }

  /** Removes all listeners, and resolves when the system's watches are free again. */
  close(): Promise<void> {
    this.removeAllListeners()
    this.#paths = this.#newPaths()
    this.#saves.clear()
    this.#postponed.clear()
    this.#contents.clear()
    return (this.#closing ??= Promise.resolve(this.#watcher?.close()))
  }

  /** The names in each watched folder. */
  getWatched(): Record<string, string[]> {
    return this.#paths.list()
  }

  /** A bad path is an 'error', once the caller has added its listeners, and the others are still watched. */
  #accepts(path: string): boolean {
    try {
      checkNoNul(path, 'path')
      return true
    } catch (error) {
      process.nextTick(() => this.#fail(error as Error))
      return false
    }
  }

  async #add(roots: string[]): Promise<void> {
    this.#addsUnderWay++
    try {
      this.#watcher ??= this.#start()
      await this.#watcher.ref().addWith(this.#paths.isSelective ? 'addAgain' : 'add', roots)
    } catch (error) {
      // The caller has yet to add its listeners.
      await Promise.resolve()
      this.#fail(error as Error)
    }
    if (--this.#addsUnderWay > 0 || this.closed) return
    if (!this.options.persistent) this.#watcher?.unref()
    if (this.#isReady) return
    this.#isReady = true
    process.nextTick(() => this.emit('ready'))
  }

  #start(): Watcher {
    const options = {
      ...this.engineOptions(),
      filter: (path: string, kind: string) => this.#paths.isWanted(path, kind === 'dir'),
      onError: (error: Error) => this.#fail(error),
      [NATIVE]: { asks: this.options.ignored.length > 0, settleEmpty: SETTLE_EMPTY_MS },
    }
    const handler = (isInitial: boolean) => (events: WatchEvent[]) =>
      eachDespiteErrors(events, (event) => this.#onEvent(event, isInitial))
    return new Watcher(options, handler(false), handler(true))
  }

  #fail(error: NodeJS.ErrnoException): void {
    const isExcused = this.options.ignorePermissionErrors && (error?.code === 'EACCES' || error?.code === 'EPERM')
    if (!isExcused && !this.closed) this.emit('error', error)
  }

  #onEvent(event: WatchEvent, isInitial: boolean): void {
    if (this.closed) return
    if (this.#leaving.size > 0 && lineage(event.path).some((path) => this.#leaving.has(path))) return
    if (event.kind === 'link' && !this.showsDanglingLinks && !this.#paths.has(event.path)) {
      if (event.type === 'delete' || !existsSync(event.path)) return
      event.type = 'create'
    }
    if (event.type === 'delete') this.#paths.forget(event.path)
    else this.#paths.track(event.path, event.kind === 'dir')
    if ((isInitial && this.options.ignoreInitial) || !this.#paths.isShown(event.path)) return
    const raw = event.type === 'update' ? 'change' : 'rename'
    if (!isInitial) this.emit('raw', raw, basename(event.path), { watchedPath: dirname(event.path) })
    const isUnsettled = isInitial && this.#isReady && !!this.options.awaitWriteFinish && event.kind !== 'dir'
    this.#saves.push(isUnsettled ? ({ ...event, isUnsettled } as HeldEvent) : event)
  }

  /** chokidar passes over a change of mode or owner once the file has been read, so a listener may make one. */
  #isOnlyMetadata({ type, path }: WatchEvent, stats: Stats | undefined): boolean {
    const before = this.#contents.get(path)
    // A file that takes a deleted one's place often gets its inode, and one from an archive its modification time too.
    const now = stats && `${stats.ino} ${stats.birthtimeMs} ${stats.size} ${stats.mtimeMs}`
    if (now && this.#isReady) this.#contents.set(path, now)
    else this.#contents.delete(path)
    return type === 'update' && !!stats && before === now && (this.options.usePolling || stats.atimeMs > stats.mtimeMs)
  }

  /** The margin lets the engine's event of a later write come first, and take the held one's place. */
  #isBeingWritten(stats: Stats | undefined): boolean {
    const { awaitWriteFinish: awaited } = this.options
    return !!awaited && !!stats && Math.abs(Date.now() - stats.mtimeMs) < awaited.stabilityThreshold + SETTLE_MARGIN_MS
  }

  #publish(latest: HeldEvent): void {
    const event = this.#postponed.merge(latest)
    if (!event) return
    const { type, path, kind } = event
    const isDeletion = type === 'delete'
    const name: EventName =
      type === 'update' ? 'change' : `${isDeletion ? 'unlink' : 'add'}${kind === 'dir' ? 'Dir' : ''}`
    // A root is followed whatever the options say.
    const stats = isDeletion ? undefined : this.#paths.stat(path, kind !== 'link' || this.options.followSymlinks)
    if (latest.isUnsettled && this.#isBeingWritten(stats)) return this.#postponed.add(event, true)
    if (this.#isOnlyMetadata(event, stats)) return
    if (!isDeletion && !stats && this.options.alwaysStat) return this.#postponed.add(event)
    const args: EmitArgs = stats ? [this.#paths.present(path), stats] : [this.#paths.present(path)]
    this.emit(name, ...args)
    this.emit('all', name, ...args)
  }
}
