import { dirname } from 'node:path'
import type { Inventory } from '../messages.js'

/** A file's times, in milliseconds. It has not changed since `safeTime`. */
export interface FileTimes {
  /** When it was seen to change, or else its modification time plus `accuracy`. */
  safeTime: number
  /** Its modification time. */
  timestamp: number
  /** By how much the file system's times may be early. */
  accuracy: number
}

/** @internal A folder's own time is when it was made, or when it last lost an entry. */
export interface FolderTimes {
  safeTime: number
  timestamp?: undefined
  lostEntryAt: number
}

/** @internal */
export type Times = FileTimes | FolderTimes

/** FAT's, until a finer time is seen. */
let accuracy = 2000

/** Linux's file clock can be a tick behind, so it never goes below 10. */
function refineAccuracy(time: number): void {
  for (const step of [1000, 100, 10]) if (accuracy > step && time % step !== 0) accuracy = step
}

/** @internal The times of all that one engine reports. The starting tree is unpacked only when it is needed. */
export class TimeTable {
  readonly #entries = new Map<string, Times>()
  readonly #contents = new Map<string, Set<string>>()
  readonly #packed: { inventory: Inventory; scannedAt: number }[] = []
  /** No entry has a later safe time. */
  latest = 0

  addInventory(inventory: Inventory): void {
    const { times } = inventory
    const scannedAt = Date.now()
    let latest = 0
    for (let at = 0; at < times.length; at++) {
      if (accuracy > 10) refineAccuracy(times[at])
      latest = Math.max(latest, times[at])
    }
    this.latest = Math.max(this.latest, Math.min(Math.round(latest), scannedAt) + accuracy)
    this.#packed.push({ inventory, scannedAt })
  }

  get(path: string): Times | undefined {
    this.#unpack()
    return this.#entries.get(path)
  }

  /** Whether a file that has just been touched still has the old modification time that it had. */
  isUnmodified(path: string, timestamp: number): boolean {
    return this.get(path)?.timestamp === timestamp && timestamp + accuracy < Date.now()
  }

  /** A folder has no timestamp, and has lost whatever an earlier one there had. Returns the new times. */
  noteChange(path: string, timestamp: number | undefined): Times {
    const now = Date.now()
    this.#unpack()
    this.latest = Math.max(this.latest, now)
    return this.#set(
      path,
      timestamp === undefined ? { safeTime: now, lostEntryAt: now } : { safeTime: now, timestamp, accuracy: 0 },
    )
  }

  /** Whether what the file system dates at `time` may have happened since `startTime`. */
  mayBeSince(time: number, startTime: number): boolean {
    refineAccuracy(time)
    return time > 0 && Math.round(time) + accuracy >= startTime
  }

  /** It was not being watched when it came to its path. */
  noteArrival(path: string, time: number): void {
    const times = this.get(path)!
    this.#entries.set(path, { ...times, safeTime: Math.max(times.safeTime, this.#safeTimeAfter(time)) })
  }

  /** Nothing is left to show what a folder lost while it was not being watched, so any change in it may be that. */
  noteOtherEntries(path: string, time: number): void {
    const folder = this.get(path)!
    if (folder.timestamp === undefined) folder.lostEntryAt = Math.max(folder.lostEntryAt, this.#safeTimeAfter(time))
  }

  #safeTimeAfter(time: number): number {
    const safeTime = Math.min(Math.round(time), Date.now()) + accuracy
    this.latest = Math.max(this.latest, safeTime)
    return safeTime
  }

  noteRemoval(path: string): void {
    const folder = this.get(dirname(path))
    this.latest = Math.max(this.latest, Date.now())
    if (folder && folder.timestamp === undefined) folder.lostEntryAt = Date.now()
    this.delete(path)
  }

  delete(path: string): void {
    const siblings = this.#contents.get(dirname(path))
    if (siblings?.delete(path) && siblings.size === 0) this.#contents.delete(dirname(path))
    this.#entries.delete(path)
  }

  contents(folder: string): Iterable<string> {
    this.#unpack()
    return this.#contents.get(folder) ?? []
  }

  /**
   * Visits what is up to `depth` folders below `folder`, parents first, and then tells `leave` of each folder that it
   * has entered. Returns the time since which nothing in it has changed.
   */
  walk(
    folder: string,
    depth: number,
    visit?: (path: string, times: Times) => void,
    leave?: (folder: string, safeTime: number) => void,
  ): number {
    let safeTime = (this.get(folder) as FolderTimes | undefined)?.lostEntryAt ?? 0
    for (const path of this.contents(folder)) {
      const times = this.#entries.get(path)!
      visit?.(path, times)
      const below = times.timestamp === undefined && depth > 0 ? this.walk(path, depth - 1, visit, leave) : 0
      safeTime = Math.max(safeTime, times.safeTime, below)
    }
    leave?.(folder, safeTime)
    return safeTime
  }

  #set(path: string, times: Times): Times {
    const folder = dirname(path)
    this.#entries.set(path, times)
    this.#contents.set(folder, (this.#contents.get(folder) ?? new Set<string>()).add(path))
    return times
  }

  #unpack(): void {
    if (this.#packed.length === 0) return
    for (const { inventory, scannedAt } of this.#packed.splice(0)) {
      inventory.forEach((path, kind, time) => {
        if (time === undefined) return this.delete(path)
        const timestamp = Math.round(time)
        const safeTime = Math.min(timestamp, scannedAt) + accuracy
        this.#set(
          path,
          kind === 'dir' ? { safeTime, lostEntryAt: 0 } : { safeTime, timestamp: timestamp || 1, accuracy },
        )
      })
    }
  }
}
