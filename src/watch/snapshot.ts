import { snapshotChanges, snapshotWrite, WatchMessage } from '../bridge/binding.js'
import { type Path, readPath } from '../arguments/files.js'
import { loopOrDefault } from '../handles/loop.js'
import { promised } from '../requests/operation.js'
import { decodeEvents, decodeProblem, type WatchEvent } from './messages.js'
import { readOptions, type TreeOptions, type WatchOptions } from './options.js'

/** Give the same tree options when writing and when asking: a path that only one of them covers is a change. */
export type SnapshotOptions = TreeOptions & Pick<WatchOptions, 'signal' | 'loop'>

function request(start: typeof snapshotWrite, root: Path, file: Path, options: SnapshotOptions): Promise<WatchEvent[]> {
  const args = [readPath(root, 'root'), readPath(file, 'file'), readOptions(options)] as const
  const decode = (reply: Buffer) => {
    if (reply[0] === WatchMessage.Problem) throw decodeProblem(reply)
    return decodeEvents(reply)
  }
  const operation = { syscall: 'snapshot', start: (key: number, id: number) => start(key, id, ...args), decode }
  return promised(loopOrDefault(options.loop), operation, options.signal)
}

/** Records the state of `root` in `file`, which is replaced whole or not at all. */
export async function writeSnapshot(root: Path, file: Path, options: SnapshotOptions = {}): Promise<void> {
  await request(snapshotWrite, root, file, options)
}

/** The events that lead from the state in `file` to that of `root` now. EINVAL if the file is damaged or foreign. */
export async function changesSince(root: Path, file: Path, options: SnapshotOptions = {}): Promise<WatchEvent[]> {
  return request(snapshotChanges, root, file, options)
}
