// Node's own FSWatcher, whose handle waits on our loop.
import type { FSWatcher } from 'node:fs'
import type { Handle } from '../../handles/handle.js'
import { showInActiveResources } from './active-resources.js'
import { expectMethods, nodeBinding, override, withReplaced } from './shape.js'

const { FSEvent } = nodeBinding<{ FSEvent: { prototype: object } }>('fs_event_wrap')
expectMethods(FSEvent.prototype, 'FSEvent', 'start close ref unref')
showInActiveResources()

/** `watch` makes a watcher in Node's way, whose handle then stands for `ours` and is never started itself. */
export function watcherOn(ours: Handle, watch: () => FSWatcher): FSWatcher {
  function start(this: object, _path: unknown, persistent: boolean): number {
    override(this, {
      initialized: true,
      close: () => ours.close(),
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
