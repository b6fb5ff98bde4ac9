// A move keeps the modification time, so what was moved to a path before that was watched has only change times to show.
import { dirname } from 'node:path'
import type { TimeTable } from './times.js'
import { arrivalOf, statsOf, Ways } from './ways.js'

/** @internal Makes the safe time later of what has come or gone at these roots, or below them, since `startTime`. */
export function noteArrivals(times: TimeTable, roots: string[], startTime: number, descends: boolean): void {
  const ways = new Ways(startTime)
  const visit = (path: string, above: number) => {
    const stats = statsOf(path)
    const behind = stats[0]?.isSymbolicLink() ? ways.arrivalAt(path) : 0
    const arrival = Math.max(above, behind, ...stats.map(arrivalOf))
    if (times.mayBeSince(arrival, startTime)) times.noteArrival(path, arrival)
    if (!descends) return
    const changedAt = Math.max(arrival, ...stats.map((one) => one.ctimeMs))
    const mayHaveOtherEntries = times.mayBeSince(changedAt, startTime)
    if (mayHaveOtherEntries) times.noteOtherEntries(path, changedAt)
    for (const below of times.contents(path)) {
      if (mayHaveOtherEntries || times.get(below)!.timestamp === undefined) visit(below, arrival)
    }
  }
  for (const root of roots) {
    const own = times.get(root)
    if (own) visit(root, ways.arrivalAt(own.timestamp === undefined ? root : dirname(root)))
  }
}

/** @internal Notes what is on the way to these roots, so that a later build can tell that it has stayed. */
export function noteWays(roots: string[], descends: boolean): void {
  const ways = new Ways(Infinity)
  for (const root of roots) ways.arrivalAt(descends ? root : dirname(root))
}
