export type { Kind, WatchEvent } from './messages.js'
export type { TreeOptions, WatchOptions } from './options.js'
export { changesSince, type SnapshotOptions, writeSnapshot } from './snapshot.js'
export { watch, type WatchCallback, type Watcher } from './watcher.js'
