// When the folders and links on the way to a path came to their places.
import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { orNothing } from '../or-nothing.js'
import { isTop } from '../spelling.js'

/** The folders that have been seen on the way to a root, and since when. */
const sightings = new Map<string, { identity: string; since: number }>()

/** @internal */
export const statOf = (path: string): Stats | undefined => orNothing(() => statSync(path))

/** @internal Of a path, and of what it leads to. */
export function statsOf(path: string): Stats[] {
  const own = orNothing(() => lstatSync(path))
  return [own, own?.isSymbolicLink() ? statOf(path) : undefined].filter((stats) => stats !== undefined)
}

/** @internal A change of a folder's entries sets both of its times, and a move of the folder only one. */
export const arrivalOf = (stats: Stats) => (stats.isDirectory() && stats.ctimeMs <= stats.mtimeMs ? 0 : stats.ctimeMs)

const targetOf = (link: string) => orNothing(() => resolve(realpathSync.native(dirname(link)), readlinkSync(link)))

function seenSince(folder: string, { dev, ino, birthtimeMs }: Stats): number {
  const identity = `${dev} ${ino} ${birthtimeMs}`
  if (sightings.get(folder)?.identity !== identity) sightings.set(folder, { identity, since: Date.now() })
  return sightings.get(folder)!.since
}

/** @internal Forgets the folders that lead to none of these. */
export function keepWaysTo(roots: string[]): void {
  const kept = new Set<string>()
  for (let path of roots) for (; !kept.has(path); path = dirname(path)) kept.add(path)
  for (const folder of sightings.keys()) if (!kept.has(folder)) sightings.delete(folder)
}

/** @internal One look at the disk, which later ones remember. */
export class Ways {
  readonly #startTime: number
  readonly #arrivals = new Map<string, number>()

  constructor(startTime: number) {
    this.#startTime = startTime
  }

  /** The latest time at which this path, or anything on the way to it, may have come. */
  arrivalAt(path: string): number {
    if (isTop(path)) return 0
    if (!this.#arrivals.has(path)) {
      // Links may make a cycle.
      this.#arrivals.set(path, 0)
      this.#arrivals.set(path, Math.max(this.arrivalAt(dirname(path)), this.#ownArrival(path)))
    }
    return this.#arrivals.get(path)!
  }

  #ownArrival(path: string): number {
    const [stats] = statsOf(path)
    const changeAbove = () => statsOf(dirname(path)).at(-1)?.ctimeMs ?? 0
    // What a link leads to may have gone instead.
    if (!stats) return changeAbove()
    if (stats.isSymbolicLink()) return Math.max(stats.ctimeMs, this.arrivalAt(targetOf(path) ?? dirname(path)))
    const wasThere = stats.isDirectory() && seenSince(path, stats) < this.#startTime
    if (wasThere || arrivalOf(stats)) return arrivalOf(stats)
    // A later change of its entries hides a move, but that would have changed the folder above it too.
    return Math.min(stats.ctimeMs, changeAbove())
  }
}
