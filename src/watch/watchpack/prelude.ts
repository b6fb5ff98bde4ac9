// watchpack watches a path's own folder inside the call. Our crawl comes later, and without a `startTime` it would take
// what happened in between for the starting state.
import { lstatSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { WatchEvent } from '../messages.js'
import { orNothing } from '../or-nothing.js'
import { isIgnored, type Settings } from './options.js'
import type { TimeTable } from './times.js'

/** A file's modification time as the table has it, or undefined for a folder. */
type Look = Map<string, number | undefined>

/** @internal A root, and its own entries, as they were when it was asked for. */
export class Prelude {
  readonly #root: string
  readonly #settings: Settings
  readonly #descends: boolean
  readonly #before: Look
  /** The paths of which the engine has told. */
  readonly reported = new Set<string>()

  constructor(root: string, settings: Settings, descends: boolean) {
    this.#root = root
    this.#settings = settings
    this.#descends = descends
    this.#before = this.#look()
  }

  /** What has changed before the crawl that filled `times`. Anything later has an event of its own. */
  changes(times: TimeTable): WatchEvent[] {
    const [before, now] = [this.#before, this.#look()]
    const differs = (path: string, exists: boolean, time: number | undefined) =>
      exists !== before.has(path) || time !== before.get(path)
    return [...new Set([...before.keys(), ...now.keys()])].flatMap((path) => {
      // The disk is asked first, which spares unpacking a large tree.
      if (this.reported.has(path) || !differs(path, now.has(path), now.get(path))) return []
      const crawled = times.get(path)
      if (!differs(path, !!crawled, crawled?.timestamp)) return []
      const type = crawled ? (before.has(path) ? 'update' : 'create') : 'delete'
      const isFolder = (crawled ? crawled.timestamp : before.get(path)) === undefined
      return { type, path, kind: isFolder ? 'dir' : 'file' } as WatchEvent
    })
  }

  #look(): Look {
    const [root, look]: [string, Look] = [this.#root, new Map()]
    const names = this.#descends ? (orNothing(() => readdirSync(root)) ?? []) : []
    const entries = names.map((name) => join(root, name)).filter((path) => !isIgnored(this.#settings, path))
    for (const path of [root, ...entries]) {
      const follows = this.#settings.followSymlinks || (this.#descends && path === root)
      const stats = orNothing(() => (follows ? statSync : lstatSync)(path))
      if (stats) look.set(path, stats.isDirectory() ? undefined : Math.round(stats.mtimeMs))
    }
    return look
  }
}
