import { realpathSync } from 'node:fs'
import { basename } from 'node:path'
import { errorCodes, type UvError } from '../../bridge/error.js'
import type { FsEventCallback } from '../../handles/fs-event.js'
import type { Handle } from '../../handles/handle.js'
import { Engine } from '../../watch/engine.js'

/** Like a recursive `FsEvent` on a folder, but a folder below it that `isIgnored` names is not entered. */
export function watchPruned(
  folder: string | Buffer,
  isIgnored: (name: string) => boolean,
  callback: FsEventCallback<Buffer>,
): Handle {
  const root = realpathSync.native(folder, 'buffer')
  const [text, slash] = [`${root}`, root.length > 1 ? 1 : 0]
  const early: UvError[] = []
  let fail = (error: UvError) => void early.push(error)
  const filter = (path: string, kind: string) => kind !== 'dir' || !isIgnored(path.slice(text.length + slash))
  const engine = new Engine(
    { filter, renames: false, source: 'native' },
    {
      onEvents(events) {
        engine.acknowledge()
        for (const { type, path, rawPath = Buffer.from(path) } of events) {
          const name = path === text ? Buffer.from(basename(text)) : rawPath.subarray(root.length + slash)
          if (!engine.closing) callback(null, Buffer.from(name), type === 'update' ? 'change' : 'rename')
        }
      },
      onProblem: (error) => fail(error),
    },
  )
  try {
    engine.addSync([root])
    const outOfWatches = early.find(({ errno }) => errno === errorCodes.ENOSPC)
    if (outOfWatches) throw outOfWatches
  } catch (error) {
    engine.close()
    throw error
  }
  fail = (error) => void (engine.closing || callback(error, null, 'rename'))
  for (const error of early) process.nextTick(fail, error)
  return engine
}
