// Node's own FSWatcher, whose handle waits on our loop.
import type { FSWatcher } from 'node:fs'
import type { Handle } from '../../handles/handle.js'
import { showInActiveResources } from './active-resources.js'
import { type AnyFunction, expectMethods, nodeBinding, nodeSource, override, withReplaced } from './shape.js'

const { FSEvent } = nodeBinding<{ FSEvent: { prototype: { start: AnyFunction } } }>('fs_event_wrap')
expectMethods(FSEvent.prototype, 'FSEvent', 'start close ref unref')
const nodesStart = FSEvent.prototype.start
showInActiveResources()

const crawler = nodeSource('internal/fs/recursive_watch')
/** Whether Node's recursive watch throws at a folder that it cannot read. Older ones pass over it. */
export const CRAWL_THROWS = /code !== 'ENOENT'\) {\s+error\.filename/.test(crawler)
/** Whether it has a watch for each file, which hears of writes through any hard link. */
export const CRAWL_WATCHES_FILES = crawler.includes('#watchFile(')

/** `watch` makes a watcher in Node's way, whose handle then stands for `ours` and is never started itself. */
export function watcherOn(ours: Handle, watch: () => FSWatcher): FSWatcher {
  function start(this: object, _path: unknown, persistent: boolean): number {
    override(this, {
      initialized: true,
      close: () => {
        // Node frees a handle only after it has tried to start it. A start that fails closes it.
        if (!ours.closing) nodesStart.call(this, '', false, false, 'utf8')
        ours.close()
      },
      hasRef: () => ours.hasRef,
      ref: () => void (ours.closing || ours.ref()),
      unref: () => void (ours.closing || ours.unref()),
    })
    if (persistent !== true) ours.unref()
    return 0
  }
  const watcher = withReplaced(FSEvent.prototype, 'start', start, watch)
  Object.assign(ours, { standsIn: { name: 'FSEventWrap', owner: watcher } })
  return watcher
}
