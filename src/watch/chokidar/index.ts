// The API of chokidar 4 and later.
import type { ChokidarOptions } from './options.js'
import { FSWatcher } from './watcher.js'

export type { AWF, ChokidarOptions, FSWInstanceOptions, Matcher, MatcherObject, MatchFunction } from './options.js'
export { type EmitArgs, type EventName, FSWatcher, type FSWatcherEventMap } from './watcher.js'

/** Makes an `FSWatcher` of these paths. */
export function watch(paths: string | readonly string[], options?: ChokidarOptions): FSWatcher {
  return new FSWatcher(options).add(paths)
}

export default { watch, FSWatcher }
