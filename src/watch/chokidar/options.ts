import type { Stats } from 'node:fs'
import { type WatchOptions, wholeNumber } from '../options.js'

/** Asked without stats first, and then with them. */
export type MatchFunction = (path: string, stats?: Stats) => boolean
/** A path, and with `recursive` everything below it. */
export interface MatcherObject {
  /** Absolute, or relative to `cwd`. */
  path: string
  /** Also what is below it. */
  recursive?: boolean
}
/** What to ignore. A string is a path, not a glob. */
export type Matcher = string | RegExp | MatchFunction | MatcherObject

/** A file's event waits until it has not changed for `stabilityThreshold` milliseconds. */
export interface AWF {
  /** In milliseconds. */
  stabilityThreshold: number
  /** Has no effect. */
  pollInterval: number
}

/** The options in force. */
export interface FSWInstanceOptions {
  /** Keep Node alive. */
  persistent: boolean
  /** Emit nothing for what is there at first. */
  ignoreInitial: boolean
  /** Emit no 'error' for EACCES and EPERM. */
  ignorePermissionErrors: boolean
  /** Watch what links lead to. */
  followSymlinks: boolean
  /** What to leave out. */
  ignored: readonly Matcher[]
  /** The folder that paths are relative to. */
  cwd?: string
  /** How many levels to enter. */
  depth?: number
  /** Give stats with every event that can have them. */
  alwaysStat?: boolean
  /** Take a deletion and a creation within 100 ms, or this many, for a 'change'. */
  atomic: boolean | number
  /** Hold a file's event while it is being written. */
  awaitWriteFinish: false | AWF
  /** 'polling' polls, 'auto' polls too where notifications are not enough, and the others never do. */
  backend: (typeof BACKENDS)[number]
  /** The same as `backend: 'polling'`. */
  usePolling: boolean
  /** Milliseconds between polls. */
  pollingInterval: number
  /** Has no effect. */
  pollingBinaryInterval: number
  /** The older name of `pollingInterval`. */
  interval: number
  /** The older name of `pollingBinaryInterval`. */
  binaryInterval: number
}

/** chokidar's options. */
export type ChokidarOptions = Partial<Omit<FSWInstanceOptions, 'ignored' | 'awaitWriteFinish'>> & {
  ignored?: Matcher | Matcher[]
  awaitWriteFinish?: boolean | Partial<AWF>
}

const BACKENDS = ['auto', 'native', 'native-recursive', 'polling'] as const
/** @internal */
export const AWF_DEFAULTS: AWF = { stabilityThreshold: 2000, pollInterval: 100 }
/** What editors leave about while they save. */
const EDITOR_FILES = ['*.*.sw[px]', '*~', '*.subl*.tmp*']

function demand(holds: boolean, name: string, expected: string): void {
  if (!holds) throw new TypeError(`${name} must be ${expected}`)
}

function check(options: FSWInstanceOptions): void {
  const { atomic, awaitWriteFinish, backend, depth, pollingInterval, pollingBinaryInterval } = options
  const isTime = (value: unknown) => Number.isFinite(value) && (value as number) >= 0
  demand(BACKENDS.includes(backend), 'backend', `one of ${BACKENDS.join(', ')}`)
  demand(typeof atomic === 'boolean' || isTime(atomic), 'atomic', 'a boolean or a number from 0')
  demand(depth === undefined || (Number.isSafeInteger(depth) && depth >= 0), 'depth', 'a whole number from 0')
  const { stabilityThreshold = 0, pollInterval = 1 } = awaitWriteFinish || {}
  demand(isTime(stabilityThreshold), 'awaitWriteFinish.stabilityThreshold', 'a number from 0')
  for (const [name, value] of Object.entries({ pollingInterval, pollingBinaryInterval, pollInterval })) {
    demand(isTime(value) && value > 0, name, 'a number above 0')
  }
}

function chooseBackend({ backend = 'auto', usePolling }: ChokidarOptions): FSWInstanceOptions['backend'] {
  const forced = process.env.CHOKIDAR_USEPOLLING
  const polls = forced === undefined ? usePolling || backend === 'polling' : !/^(false|0|)$/i.test(forced)
  if (polls) return 'polling'
  return backend === 'polling' ? 'auto' : backend
}

/** @internal */
export function resolveOptions(given: ChokidarOptions): FSWInstanceOptions {
  const backend = chooseBackend(given)
  const interval = Number(process.env.CHOKIDAR_INTERVAL || (given.pollingInterval ?? given.interval ?? 100))
  const binaryInterval = given.pollingBinaryInterval ?? given.binaryInterval ?? 300
  const awaited = given.awaitWriteFinish
  const options: FSWInstanceOptions = {
    ...given,
    persistent: given.persistent ?? true,
    ignoreInitial: given.ignoreInitial ?? false,
    ignorePermissionErrors: given.ignorePermissionErrors ?? false,
    followSymlinks: given.followSymlinks ?? true,
    ignored: Object.freeze(given.ignored ? [given.ignored].flat() : []),
    depth: given.depth === Infinity ? undefined : given.depth,
    atomic: given.atomic ?? backend !== 'polling',
    awaitWriteFinish: !!awaited && {
      ...AWF_DEFAULTS,
      ...(awaited === true ? {} : awaited),
    },
    backend,
    usePolling: backend === 'polling',
    pollingInterval: interval,
    pollingBinaryInterval: binaryInterval,
    interval,
    binaryInterval,
  }
  check(options)
  return Object.freeze(options)
}

/** @internal */
export function engineOptions(options: FSWInstanceOptions): WatchOptions {
  const isNative = options.backend !== 'auto' || process.env.CHOKIDAR_USEPOLLING !== undefined
  return {
    ignore: options.atomic ? EDITOR_FILES : [],
    depth: options.depth && wholeNumber(options.depth),
    followSymlinks: Boolean(options.followSymlinks),
    // `getWatched` needs them even when the user does not.
    initial: true,
    renames: false,
    // Its users act on each event, and one save can be several writes.
    debounce: 2,
    awaitWriteFinish: options.awaitWriteFinish ? wholeNumber(options.awaitWriteFinish.stabilityThreshold) : 0,
    source: options.usePolling ? 'poll' : isNative ? 'native' : 'auto',
    interval: wholeNumber(options.pollingInterval),
  }
}
