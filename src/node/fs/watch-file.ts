// `watchFile` stays Node's, and takes its first look on Node's pool. A later change on ours could overtake that look, and
// would never be reported. So until then, changes queue behind it.
import type { AnyFunction } from '../internals/shape.js'
import { likeNodes } from '../like-nodes.js'
import { afterNodesCalls } from './nodes-pool.js'

const CHANGES =
  'appendFile chmod chown copyFile cp link mkdir open rename rm rmdir symlink truncate unlink utimes writeFile'

let [started, looked] = [0, 0]

function follow(path: string): void {
  const count = started
  afterNodesCalls(() => {
    looked = count
    if (looked < started) follow(path)
  }, path)
}

export const couldOvertakeWatchFile = (call: string): boolean => looked < started && CHANGES.split(' ').includes(call)

const followed = new WeakSet<AnyFunction>()

export function followedWatchFile(nodes: AnyFunction): AnyFunction {
  if (followed.has(nodes)) return nodes
  const ours = likeNodes(function (this: unknown, ...args: unknown[]) {
    const watcher = Reflect.apply(nodes, this, args)
    if (started++ === looked) follow(args[0] as string)
    return watcher
  }, nodes)
  followed.add(ours)
  return ours
}
