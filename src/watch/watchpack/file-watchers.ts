// watchpack's private list of file watchers, as far as webpack-virtual-modules uses it to announce a change.
import { EventEmitter } from 'node:events'

class FileWatcher extends EventEmitter<{ change: [time: number, explanation: string] }> {
  readonly path: string
  readonly directoryWatcher = {}

  constructor(path: string) {
    super()
    this.path = path
  }
}

/** @internal */
export type FileWatchers = Map<string, { watcher: FileWatcher }>

/** @internal */
export function fileWatchersOf(
  files: string[],
  onChange: (file: string, time: number, explanation: string) => void,
): FileWatchers {
  const watcherOf = (file: string) => new FileWatcher(file).on('change', (...change) => onChange(file, ...change))
  return new Map(files.map((file) => [file, { watcher: watcherOf(file) }]))
}
