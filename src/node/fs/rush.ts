// In a rush of large transfers, Node gets the small calls too. Two pools that take each other's cores are slower than
// either alone.
import { wallClock } from '../../bridge/at-load.js'
import { paceCollectorUnlessReused } from '../../bridge/pacing.js'
import { requestsInFlight } from '../../requests/operation.js'
import { placements } from '../placement.js'
import { afterNodesCalls } from './nodes-pool.js'
import { Declined } from './run.js'
import { shortCut } from './stand-in.js'

const IN_RUSH = new Declined("Node's pool is busy with large data")

/** Each call takes one from the pressure, and each transfer that Node's pool is better at adds this. */
const WEIGHT = 4
const HIGH_PRESSURE = 4 * WEIGHT
const MAX_PRESSURE = 2 * HIGH_PRESSURE
/** After a pause of this length, the next few calls must confirm a rush. */
const PAUSE_MS = 200
/** Following a call to its end costs a tenth of it. So once this many have confirmed a rush, a stretch goes unseen. */
const SAMPLE = 64
const MAX_STRETCH = 32 * SAMPLE

let pressure = 0

export const isUnderPressure = (): boolean => pressure > HIGH_PRESSURE

export function addPressure(): void {
  pressure = Math.min(pressure + WEIGHT, MAX_PRESSURE)
}

class Rush {
  #calls = 0
  #latestCallAt = wallClock()
  /** The count of calls at which the latest stretch ends. */
  #stretchEnd = 0
  /** What Node's pool may still hold of the stretches. */
  #unseen: 'none' | 'some' | 'awaited' = 'none'

  noteCall(): void {
    const now = wallClock()
    if (now - this.#latestCallAt > PAUSE_MS)
      [pressure, this.#stretchEnd] = [Math.min(pressure, 2 * WEIGHT), this.#calls]
    this.#latestCallAt = now
    this.#calls++
  }

  readonly #takeUnseen = (name: string, args: unknown[]): void => {
    this.noteCall()
    if (this.#calls >= this.#stretchEnd) shortCut.take = undefined
    placements.fs.left(name, IN_RUSH.reason)
    // Loading uvium has grown the young generation, which gives a stream more full collections than on plain Node.
    if (name === 'read' && ArrayBuffer.isView(args[1])) paceCollectorUnlessReused(args[1])
  }

  review(): void {
    if (this.#unseen === 'awaited') return
    if (pressure === 0) return this.#end()
    if (this.#calls - this.#stretchEnd < SAMPLE || !isUnderPressure() || requestsInFlight() > 0) return
    // No longer than the rush so far, since it may be over meanwhile.
    this.#stretchEnd = this.#calls + Math.min(this.#calls, MAX_STRETCH)
    this.#unseen = 'some'
    shortCut.take = this.#takeUnseen
  }

  /** A descriptor's next call must not overtake one that went unseen. */
  #end(): void {
    if (this.#unseen === 'none') return void (rush = undefined)
    this.#unseen = 'awaited'
    afterNodesCalls(() => {
      this.#unseen = 'none'
      this.review()
    })
  }
}

let rush: Rush | undefined

/** Call once for each call. */
export function declineInRush(): Declined | undefined {
  if (pressure > 0) pressure--
  rush?.noteCall()
  return rush && IN_RUSH
}

/** Call when a call of Node's ends. A change of pools between two calls would let the second overtake the first. */
export function reviewRush(): void {
  if (rush) rush.review()
  else if (isUnderPressure()) rush = new Rush()
}
