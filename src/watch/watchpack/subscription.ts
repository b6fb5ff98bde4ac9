import { dirname, join, relative, resolve } from 'node:path'
import { eachDespiteErrors } from '../despite-errors.js'
import type { WatchEvent } from '../messages.js'
import { isTop } from '../spelling.js'
import { Hub, type Subscriber } from './hub.js'
import { isIgnored, type Settings } from './options.js'
import { Prelude } from './prelude.js'
import type { FileTimes, Times } from './times.js'
import { statOf } from './ways.js'

/** What happened to a path. */
export type ChangeKind = 'add' | 'add-dir' | 'change' | 'unlink' | 'unlink-dir'
/** A file's times, a watched directory's safe time, nothing for another directory, or null for what is missing. */
export type TimeInfo = FileTimes | { safeTime: number } | Record<string, never> | null

/** @internal `item` is the watched path, as it was given. */
export interface Listener {
  onChange(item: string, path: string, time: number | null, explanation: string, kind: ChangeKind): void
  onMissing(item: string, explanation: string, isAtStart: boolean): void
  onError(error: NodeJS.ErrnoException): void
}

const EXISTS = Object.freeze({})

/** A path at or below `root`, as it is reached from `item`, which is how the root was given. */
const spell = (path: string, root: string, item: string) =>
  item === root ? path : path === root ? item : join(item, relative(root, path))

/** @internal One Watchpack's files, or its directories. */
export class Subscription implements Subscriber {
  readonly #settings: Settings
  readonly #descends: boolean
  readonly #listener: Listener
  #hub: Hub | undefined
  /** The spellings of each root. */
  #roots = new Map<string, string[]>()
  /** Roots of which nothing has been said since they were added. */
  readonly #unchecked = new Set<string>()
  /** Of each call that waits for its crawl, by root. */
  readonly #preludes = new Set<Map<string, Prelude>>()

  constructor(settings: Settings, descends: boolean, listener: Listener) {
    this.#settings = settings
    this.#descends = descends
    this.#listener = listener
  }

  get items(): string[] {
    return [...this.#roots.values()].flat()
  }

  get isEmpty(): boolean {
    return this.#roots.size === 0
  }

  async catchUp(): Promise<void> {
    await this.#hub?.catchUp()
  }

  /** Watches just these. Resolves when the new ones have been compared with `startTime`. */
  async set(items: Iterable<string>, startTime?: number): Promise<void> {
    const [before, roots] = [this.#roots, new Map<string, string[]>()]
    for (const item of new Set(items)) {
      const root = resolve(item)
      if (!isIgnored(this.#settings, item)) roots.set(root, [...(roots.get(root) ?? []), item])
    }
    let hub = this.#hub
    try {
      if (roots.size > 0) hub ??= Hub.for(this.#settings, this.#descends)
    } catch (error) {
      // The caller has yet to add its listeners.
      return process.nextTick(() => this.onError(error as Error))
    }
    const only = (one: typeof roots, other: typeof roots) => [...one.keys()].filter((root) => !other.has(root))
    const added = only(roots, before)
    this.#roots = roots
    this.#hub = roots.size > 0 ? hub : undefined
    const preludes = new Map<string, Prelude>()
    for (const root of added) {
      this.#unchecked.add(root)
      if (startTime === undefined) preludes.set(root, new Prelude(root, this.#settings, this.#descends))
    }
    this.#preludes.add(preludes)
    const subscribed = this.#hub?.subscribe(this, added, startTime)
    hub?.unsubscribe(this, only(before, roots))
    const fresh = await subscribed
    this.#preludes.delete(preludes)
    eachDespiteErrors(added, (root) => {
      if (hub !== this.#hub) return
      const changes = preludes.get(root)?.changes(hub!.times) ?? []
      eachDespiteErrors(changes, (event) => this.onEvent(root, event, hub!.times.get(event.path)))
      if (this.#unchecked.delete(root)) this.#check(hub!, root, fresh!.has(root), startTime)
    })
  }

  onEvent(root: string, { type, path, kind }: WatchEvent, times: Times | undefined): void {
    const explanation = type === 'update' ? 'change' : 'rename'
    if (path === root) this.#unchecked.delete(root)
    for (const preludes of this.#preludes) preludes.get(root)?.reported.add(path)
    if (times) {
      const added = kind === 'dir' && this.#descends ? 'add-dir' : 'add'
      this.#change(root, path, times, explanation, type === 'update' ? 'change' : added)
    } else if (path === root) {
      for (const item of this.#roots.get(root) ?? []) this.#listener.onMissing(item, explanation, false)
    } else {
      this.#change(root, path, undefined, explanation, kind === 'dir' ? 'unlink-dir' : 'unlink')
    }
  }

  onError(error: NodeJS.ErrnoException): void {
    this.#listener.onError(error)
  }

  collect(files: Map<string, TimeInfo>, directories: Map<string, TimeInfo>): void {
    const hub = this.#hub
    for (const [root, items] of this.#roots) {
      if (hub?.crawled.has(root)) for (const item of items) this.#collectItem(hub, root, item, files, directories)
    }
  }

  #collectItem(hub: Hub, root: string, item: string, files: Map<string, TimeInfo>, directories: typeof files): void {
    const visit = (path: string, times: Times) => {
      const spelt = spell(path, root, item)
      // The other engine may have seen a change of the same file that this one has yet to.
      const isBehind = times.timestamp !== undefined && (files.get(spelt) as FileTimes)?.safeTime > times.safeTime
      if (!isBehind) files.set(spelt, times.timestamp === undefined ? EXISTS : times)
    }
    const leave = (folder: string, safeTime: number) => directories.set(spell(folder, root, item), { safeTime })
    const times = this.#timesOf(hub, root)
    if (times) visit(root, times)
    else files.set(item, null)
    if (times && !this.#descends && !files.has(dirname(item))) files.set(dirname(item), EXISTS)
    if (this.#descends && times && times.timestamp === undefined) {
      hub.times.walk(root, this.#settings.depth, visit, leave)
    } else if (this.#descends && !times) {
      directories.set(item, null)
    } else if (times && times.timestamp === undefined && !directories.has(item)) {
      directories.set(item, EXISTS)
    }
  }

  /** The engine has no event for `/` or a drive. */
  #timesOf(hub: Hub, root: string): Times | undefined {
    return isTop(root) ? { safeTime: 0, lostEntryAt: 0 } : hub.times.get(root)
  }

  #change(
    root: string,
    path: string,
    times: Pick<Times, 'safeTime' | 'timestamp'> | undefined,
    explanation: string,
    kind: ChangeKind,
  ): void {
    const time = (this.#descends ? undefined : times?.timestamp) ?? times?.safeTime ?? null
    for (const item of this.#roots.get(root) ?? []) {
      this.#listener.onChange(item, spell(path, root, item), time, explanation, kind)
    }
  }

  /** Reports what has happened between `startTime` and the crawl. */
  #check(hub: Hub, root: string, isFresh: boolean, startTime: number | undefined): void {
    const mayHaveChanged = startTime !== undefined && startTime <= hub.times.latest
    // This spares unpacking a large tree.
    if (!mayHaveChanged && this.#descends && statOf(root)) return
    const times = this.#timesOf(hub, root)
    if (!times) {
      if ((startTime ?? 0) > hub.crawled.get(root)!) return
      const explanation = isFresh ? 'scan (missing in initial scan)' : 'watch (missing on attach)'
      for (const item of this.#roots.get(root) ?? []) this.#listener.onMissing(item, explanation, true)
    } else if (mayHaveChanged) {
      this.#reportSince(hub, root, times, startTime, isFresh || startTime === 0)
    }
  }

  #reportSince(hub: Hub, root: string, own: Times, startTime: number, listsEach: boolean): void {
    const hasContents = this.#descends && own.timestamp === undefined
    let hasListed = false
    const report = (path: string, times: Times) => {
      const isFolder = times.timestamp === undefined
      if (times.safeTime < startTime) return
      hasListed = true
      this.#change(
        root,
        path,
        times,
        isFolder ? 'scan (dir)' : 'scan (file)',
        isFolder && hasContents ? 'add-dir' : 'add',
      )
    }
    if (listsEach && (!hasContents || startTime === 0)) report(root, own)
    const safeTime = hasContents
      ? hub.times.walk(root, this.#settings.depth, listsEach ? report : undefined)
      : own.safeTime
    // A removal leaves nothing to list.
    if (!hasListed && safeTime >= startTime)
      this.#change(root, root, { safeTime }, 'watch (outdated on attach)', 'change')
  }
}
