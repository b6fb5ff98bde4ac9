import type { NativeWatchOptions, WatchSource } from '../bridge/binding.js'
import { invalidType } from '../arguments/errors.js'
import { type Path, readPath } from '../arguments/files.js'
import type { Loop } from '../handles/loop.js'
import {
  checkAbortSignal,
  checkFunction,
  checkInteger,
  checkObject,
  checkOneOf,
  checkString,
  flag,
} from '../arguments/validate.js'
import type { Kind } from './messages.js'

/** Which paths count. */
export interface TreeOptions {
  /** Patterns in the syntax of `.gitignore`, plus `{a,b}`, relative to each root. The last that matches decides. */
  ignore?: readonly string[]
  /** Also leave out `.git`, and what git would ignore. */
  gitignore?: boolean
  /** How many levels of folders to enter below a root. 0 is the root's own entries. */
  depth?: number
  /** Treat a symlink as what it points to. A root is always followed. */
  followSymlinks?: boolean
}

/** Options of `watch`. Times are in milliseconds. */
export interface WatchOptions extends TreeOptions {
  /** Asked about each new path below a root that `ignore` lets through. A refused folder is not entered. */
  filter?: (path: string, kind: Kind) => boolean
  /** On Linux, also report writes through a hard link outside the tree. It takes a `stat` of each file, and a watch for each that has several links. */
  hardLinks?: boolean
  /** Report what is there at the start, as created. */
  initial?: boolean
  /** Report a move as one event, rather than as deletions and creations. On by default. */
  renames?: boolean
  /** Wait until nothing has changed for this long, or for at most ten times as long. */
  debounce?: number
  /** With `debounce`, report the first change after a pause of ten times that within a millisecond. */
  leading?: boolean
  /** Hold back a file's event until it has not changed for this long. */
  awaitWriteFinish?: number
  /**
   * 'auto', the default, is 'native', which is the fastest that the system has, and also polls what is on a file system
   * that does not announce others' changes, such as NFS. 'poll' only scans, again and again.
   */
  source?: 'auto' | 'native' | 'notify' | 'poll'
  /** The pause between polls, and between looks at what cannot be watched. 500 by default. */
  interval?: number
  /** Told of what cannot be read or watched, while the rest goes on. By default, a process warning. */
  onError?: (error: Error) => void
  /** Told once of each file system that 'auto' polls, with a watched path on it. By default, a process warning. */
  onPolling?: (path: string, fileSystem: string) => void
  /** Closes the watcher. */
  signal?: AbortSignal
  /** The loop that delivers the events. */
  loop?: Loop
}

/** @internal The key of what only the drop-ins may set. */
export const NATIVE = Symbol('native')

/** @internal */
export type EngineOptions = WatchOptions & { [NATIVE]?: Partial<NativeWatchOptions> }

/** @internal The nearest that the engine takes, for the drop-ins, whose originals take any number. */
export const wholeNumber = (value: number): number => Math.max(0, Math.min(Math.ceil(value) || 0, 2 ** 31 - 1))

/** @internal A save first makes or empties the file, which the drop-ins do not report as a change of its own. */
export const SETTLE_EMPTY_MS = 50

function readPatterns(patterns: unknown = []): string[] {
  if (!Array.isArray(patterns)) throw invalidType('options.ignore', 'an instance of Array', patterns)
  return Array.from(patterns, (pattern, index) => {
    checkString(pattern, `options.ignore[${index}]`)
    return pattern
  })
}

function readCount(options: WatchOptions, name: keyof WatchOptions, fallback: number, min = 0): number {
  const value = options[name] ?? fallback
  checkInteger(value, `options.${name}`, min)
  return value
}

/** @internal */
export function readOptions(options: EngineOptions): NativeWatchOptions {
  checkObject(options, 'options')
  const { source = 'auto', depth = Infinity } = options
  checkOneOf(source, 'options.source', ['auto', 'native', 'notify', 'poll'])
  checkAbortSignal(options.signal, 'options.signal')
  for (const name of ['filter', 'onError', 'onPolling'] as const) {
    if (options[name] !== undefined) checkFunction(options[name], `options.${name}`)
  }
  return {
    ignore: readPatterns(options.ignore),
    expressions: [],
    gitignore: flag(options, 'gitignore'),
    asks: options.filter !== undefined,
    depth: depth === Infinity ? undefined : readCount(options, 'depth', 0),
    rootsOnly: false,
    followSymlinks: flag(options, 'followSymlinks'),
    hardLinks: flag(options, 'hardLinks'),
    initial: flag(options, 'initial'),
    times: false,
    renames: options.renames === undefined || flag(options, 'renames'),
    debounce: readCount(options, 'debounce', 0),
    leading: flag(options, 'leading'),
    settle: readCount(options, 'awaitWriteFinish', 0),
    settleEmpty: 0,
    source: (source === 'auto' ? 'native' : source) as WatchSource,
    pollsSilent: source === 'auto',
    interval: readCount(options, 'interval', 500, 1),
    ...options[NATIVE],
  }
}

/** @internal */
export function readPaths(paths: Path | readonly Path[]): (string | Buffer)[] {
  return Array.isArray(paths)
    ? Array.from(paths, (path, index) => readPath(path, `paths[${index}]`))
    : [readPath(paths, 'paths')]
}
