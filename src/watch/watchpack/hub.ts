import { lstatSync, statSync } from 'node:fs'
import { dirname } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { AtomicSaves } from '../atomic-saves.js'
import { eachDespiteErrors } from '../despite-errors.js'
import { Engine } from '../engine.js'
import type { WatchEvent } from '../messages.js'
import { orNothing } from '../or-nothing.js'
import { isTop } from '../spelling.js'
import { noteArrivals, noteWays } from './arrivals.js'
import { engineOptions, type Settings } from './options.js'
import { type Times, TimeTable } from './times.js'
import { keepWaysTo } from './ways.js'

/** @internal */
export interface Subscriber {
  /** A deletion has no times. */
  onEvent(root: string, event: WatchEvent, times: Times | undefined): void
  onError(error: NodeJS.ErrnoException): void
}

const hubs = new Set<Hub>()

/**
 * @internal An engine, and the times of what it watches. webpack makes a new Watchpack after each build and then closes
 * the last, so those with the same settings share one, and nothing is crawled twice.
 */
export class Hub {
  readonly times = new TimeTable()
  /** The roots that the engine has, with when each was crawled or last went missing. */
  readonly crawled = new Map<string, number>()
  readonly #settings: Settings
  readonly #descends: boolean
  readonly #engine: Engine
  readonly #saves: AtomicSaves
  readonly #subscribers = new Map<string, Set<Subscriber>>()
  /** When its first crawl ended. */
  #watchingSince = Infinity

  static for(settings: Settings, descends: boolean): Hub {
    const shared = [...hubs].find((hub) => hub.#descends === descends && isDeepStrictEqual(hub.#settings, settings))
    return shared ?? new Hub(settings, descends)
  }

  private constructor(settings: Settings, descends: boolean) {
    this.#settings = settings
    this.#descends = descends
    this.#saves = new AtomicSaves(settings, (event) => this.#onEvent(event))
    const acknowledged =
      <T>(use: (value: T) => void) =>
      (value: T) => {
        this.#engine.acknowledge()
        use(value)
      }
    this.#engine = new Engine(engineOptions(settings, descends), {
      onInventory: acknowledged((inventory) => this.times.addInventory(inventory)),
      onEvents: acknowledged((events) => eachDespiteErrors(events, (event) => this.#saves.push(event))),
      onProblem: (error) => {
        const all = new Set([...this.#subscribers.values()].flatMap((some) => [...some]))
        for (const subscriber of all) subscriber.onError(error)
      },
    })
    hubs.add(this)
  }

  /** Resolves when they have been crawled, to those that nobody was watching. */
  async subscribe(subscriber: Subscriber, roots: string[], startTime = 0): Promise<Set<string>> {
    // Before a first watch, tools date what they generate back, so that it does not count as changed.
    const isUnderWay = [...hubs].some(
      (hub) => hub.#watchingSince <= startTime && isDeepStrictEqual(hub.#settings, this.#settings),
    )
    const fresh = roots.filter((root) => !this.#subscribers.has(root))
    for (const root of roots) this.#subscribers.set(root, (this.#subscribers.get(root) ?? new Set()).add(subscriber))
    await this.#engine.ref().command('add', fresh)
    for (const root of fresh) this.crawled.set(root, Date.now())
    this.#watchingSince = Math.min(this.#watchingSince, Date.now())
    if (isUnderWay && !this.#engine.isStopped) noteArrivals(this.times, fresh, startTime, this.#descends)
    else if (!this.#engine.isStopped) noteWays(fresh, this.#descends)
    this.#letNodeExit()
    return new Set(fresh)
  }

  unsubscribe(subscriber: Subscriber, roots: string[]): void {
    const isLast = (all?: Set<Subscriber>) => all?.delete(subscriber) && all.size === 0
    const unwanted = roots.filter((root) => isLast(this.#subscribers.get(root)) && this.#subscribers.delete(root))
    if (unwanted.length === 0) return
    keepWaysTo([...hubs].flatMap((hub) => [...hub.#subscribers.keys()]))
    if (this.#subscribers.size > 0) return void this.#release(unwanted)
    hubs.delete(this)
    this.#saves.clear()
    this.#engine.close()
  }

  async #release(roots: string[]): Promise<void> {
    await this.#engine.command('release', roots)
    this.#letNodeExit()
    for (const root of roots) this.crawled.delete(root)
  }

  /** Resolves after the events of all that has happened so far. */
  async catchUp(): Promise<void> {
    await this.#engine.command('sync')
    this.#letNodeExit()
  }

  #letNodeExit(): void {
    if (!this.#settings.persistent && !this.#engine.isBusy && !this.#engine.isStopped) this.#engine.unref()
  }

  /** The paths that would report this one if they were roots. */
  #rootsOver(path: string): string[] {
    const [paths, levels] = [[path], this.#descends ? this.#settings.depth + 1 : 0]
    while (paths.length <= levels && !isTop(path)) paths.push((path = dirname(path)))
    return paths
  }

  #onEvent(event: WatchEvent): void {
    const { type, path, kind } = event
    let times: Times | undefined
    if (type === 'delete') {
      this.times.noteRemoval(path)
      if (this.crawled.has(path)) this.crawled.set(path, Date.now())
    } else {
      const timestamp = kind === 'dir' ? undefined : modificationTime(path, kind === 'link')
      if (type === 'update' && !event.isReplacement && this.times.isUnmodified(path, timestamp!)) return
      times = this.times.noteChange(path, timestamp)
    }
    for (const root of this.#rootsOver(path)) {
      for (const subscriber of Array.from(this.#subscribers.get(root) ?? [])) subscriber.onEvent(root, event, times)
    }
  }
}

function modificationTime(path: string, isLink: boolean): number {
  const stats = orNothing(() => (isLink ? lstatSync : statSync)(path))
  // Without any, its deletion is the next event.
  return stats ? Math.round(stats.mtimeMs) || Math.round(stats.ctimeMs) || 1 : Date.now()
}
