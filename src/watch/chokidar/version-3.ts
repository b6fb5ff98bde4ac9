// The API of chokidar 3, which takes globs.
import { GlobPaths } from './glob-paths.js'
import { AWF_DEFAULTS, type ChokidarOptions, type FSWInstanceOptions } from './options.js'
import { FSWatcher as Latest } from './watcher.js'

export type { AWF as AwaitWriteFinishOptions } from './options.js'

/** chokidar 3's options. A string in `ignored` is a glob. */
export type WatchOptions = ChokidarOptions & {
  /** Take the paths given to `watch` and `add` as they are. */
  disableGlobbing?: boolean
  /** Has no effect. */
  useFsEvents?: boolean
}

const asInterval = (given: unknown) => (given == null ? undefined : Math.max(Number(given) || 0, 1))

/** Version 3 takes what later ones refuse. */
function mended({ atomic, depth, interval, binaryInterval, awaitWriteFinish: awaited }: WatchOptions): WatchOptions {
  const withInterval = awaited &&
    awaited !== true && {
      pollInterval: asInterval(awaited.pollInterval) ?? AWF_DEFAULTS.pollInterval,
      stabilityThreshold: asInterval(awaited.stabilityThreshold) ?? AWF_DEFAULTS.stabilityThreshold,
    }
  return {
    atomic: typeof atomic === 'string' ? Boolean(atomic) : atomic,
    depth: depth == null ? undefined : Math.max(Math.floor(depth) || 0, 0),
    interval: asInterval(interval),
    binaryInterval: asInterval(binaryInterval),
    awaitWriteFinish: withInterval || awaited,
  }
}

/** Watches files, folders and globs, and emits what happens to them. */
export class FSWatcher extends Latest {
  /** The options in force. */
  declare readonly options: FSWInstanceOptions & Pick<WatchOptions, 'disableGlobbing' | 'useFsEvents'>

  constructor(options?: WatchOptions | null) {
    const disableGlobbing = options?.disableGlobbing ?? false
    super({ ...options, ...mended(options ?? {}), disableGlobbing, useFsEvents: false } as WatchOptions)
  }

  /** @internal */
  protected override makePaths(): GlobPaths {
    return new GlobPaths(this.options, !this.options.disableGlobbing)
  }

  /** @internal */
  protected override get showsDanglingLinks(): boolean {
    return false
  }

  /** @internal Versions 3 to 5 have a watch for each file. */
  protected override engineOptions(): ReturnType<Latest['engineOptions']> {
    return { ...super.engineOptions(), hardLinks: true }
  }

  /** Watches these too, and leaves out those that begin with `!`. It opens a closed watcher again. */
  override add(paths: string | readonly string[] = []): this {
    this.reopen()
    return super.add(paths)
  }
}

/** Makes an `FSWatcher` of these paths and globs. */
export function watch(paths: string | readonly string[], options?: WatchOptions): FSWatcher {
  return new FSWatcher(options).add(paths)
}

export default { watch, FSWatcher }
