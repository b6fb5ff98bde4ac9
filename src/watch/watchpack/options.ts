import { types } from 'node:util'
import { type EngineOptions, NATIVE, SETTLE_EMPTY_MS, wholeNumber } from '../options.js'
import { withSlashes } from '../spelling.js'
import { globToRegExp } from './glob.js'

/** A glob, which also covers what is below a match, an expression, or a test. Each gets absolute paths. */
export type Matcher = string | RegExp | ((path: string) => boolean)

/** watchpack's options. Times are in milliseconds. */
export interface WatchOptions {
  /** How long to wait for further changes before 'aggregated'. 200 by default. */
  aggregateTimeout?: number
  /** Scan again and again, with this pause, or with one of 5 seconds. */
  poll?: boolean | number
  /** Watch what links lead to. */
  followSymlinks?: boolean
  /** What to leave out. */
  ignored?: Matcher | readonly Matcher[]
  /** With false, what is there at first is reported as added. */
  ignoreInitial?: boolean
  /** Give 'change' the path's stats. */
  alwaysStat?: boolean
  /** Take a deletion and a creation within 100 ms, or this many, for a change. */
  atomic?: boolean | number
  /** The folder that paths are relative to. */
  cwd?: string
  /** With false, EACCES is an 'error'. */
  ignorePermissionErrors?: boolean
  /** How many levels of a directory to enter. */
  depth?: number
  /** With false, Node may exit. */
  persistent?: boolean
  /** Hold a file's change until it has been the same for `stabilityThreshold`, 2 seconds by default. */
  awaitWriteFinish?: boolean | { stabilityThreshold?: number; pollInterval?: number }
}

/** @internal What decides whether two instances can share their watches. */
export interface Settings {
  expressions: RegExp[]
  tests: ((path: string) => boolean)[]
  followSymlinks: boolean
  /** 0 for none. */
  poll: number
  depth: number
  settle: number
  atomic: boolean | number
  persistent: boolean
}

const DEFAULT_POLL_MS = 5007

function readPoll(given: WatchOptions['poll']): number {
  const forced = process.env.WATCHPACK_POLLING
  const poll = (forced && forced !== 'false' && (Number.isNaN(Number(forced)) || Number(forced))) || given
  return typeof poll === 'number' ? wholeNumber(poll) : poll ? DEFAULT_POLL_MS : 0
}

/** @internal */
export function readSettings(options: WatchOptions): Settings {
  const { ignored, depth, awaitWriteFinish: awaited } = options
  const expressions: RegExp[] = []
  const tests: Settings['tests'] = []
  for (const matcher of [ignored].flat()) {
    if (typeof matcher === 'function') tests.push(matcher)
    else if (types.isRegExp(matcher)) expressions.push(new RegExp(matcher, matcher.flags.replace(/[dgy]/g, '')))
    else if (matcher && typeof matcher === 'string') expressions.push(new RegExp(`^${globToRegExp(matcher)}(?:$|\\/)`))
    else if (matcher) throw new Error(`Invalid option for 'ignored': ${ignored}`)
  }
  return {
    expressions,
    tests,
    followSymlinks: Boolean(options.followSymlinks),
    poll: readPoll(options.poll),
    depth: typeof depth === 'number' && depth >= 0 ? Math.floor(depth) : Infinity,
    settle: awaited ? wholeNumber((awaited === true ? undefined : awaited.stabilityThreshold) ?? 2000) : 0,
    atomic: options.atomic ?? false,
    persistent: options.persistent !== false,
  }
}

/** @internal */
export const isIgnored = ({ expressions, tests }: Settings, path: string): boolean =>
  expressions.some((expression) => expression.test(withSlashes(path))) || tests.some((test) => test(path))

/** @internal Without `descends`, a root is all that is watched. */
export function engineOptions(settings: Settings, descends: boolean): EngineOptions {
  const { tests, followSymlinks, poll, depth, settle } = settings
  const expressions = settings.expressions.map(({ source, flags }) => ({
    source,
    flags,
    isAbsolute: true,
  }))
  return {
    filter: tests.length > 0 ? (path) => !tests.some((test) => test(path)) : undefined,
    depth: depth === Infinity ? depth : wholeNumber(depth),
    followSymlinks,
    initial: true,
    renames: false,
    awaitWriteFinish: settle,
    ...(poll > 0 && { source: 'poll', interval: poll }),
    [NATIVE]: { expressions, rootsOnly: !descends, times: true, settleEmpty: SETTLE_EMPTY_MS },
  }
}
