// Node's own FileHandle, with its reads and writes on our pool. It still opens, closes and travels as Node's.
import { atEnd } from '../../bridge/promises.js'
import { declineOnDescriptor } from './bulk.js'
import { noterOf } from './in-flight.js'
import { leavingWithPromise } from './leaving.js'
import { counted, Declined, type MakeTask, NOT_PLAIN, run } from './run.js'
import { type Call, standIn } from './stand-in.js'
import { likeNodes } from '../like-nodes.js'
import { placements } from '../placement.js'
import { holdsOnFileHandle } from '../internals/file-results.js'
import { type AnyFunction, vetter } from '../internals/shape.js'

type FileHandle = { fd: number } & Record<symbol, () => void>
type Methods = Record<string, [string, MakeTask]>
type Prototype = Record<string, AnyFunction>

let prototype: object | undefined
let hasMovedAll = false

/** Gives `target` a stand-in for each method. What they stand in for is looked up in `nodes` for every call. */
function addStandIns(target: object, nodes: Prototype, methods: Methods, [hold, letGo]: symbol[]): object {
  for (const [method, [name, make]] of Object.entries(methods)) {
    const note = noterOf(name)
    const take: Call = (args, _nodes, self) => {
      const handle = self as FileHandle
      const { fd } = handle
      if (!(fd >= 0 && hold in handle)) throw NOT_PLAIN
      const task = declineOnDescriptor(fd) ?? make(...([fd, ...args] as never[]))
      if (task instanceof Declined) return task
      const result = run(task)
      note(fd, 1)
      handle[hold]()
      return atEnd(result, () => (note(fd, -1), handle[letGo]()))
    }
    const start = counted(name, take, leavingWithPromise(name, true))
    const current: AnyFunction = function (...args) {
      return nodes[method].apply(this, args)
    }
    const isNodes = vetter('internal/fs/promises')
    const value = likeNodes(
      standIn(
        name,
        current,
        () => start,
        () => !isNodes(nodes[method]),
      ),
      nodes[method],
    )
    Object.defineProperty(target, method, { value, configurable: true, writable: true })
  }
  return target
}

/** Under `register` the class itself changes. Otherwise only the handles that were opened through uvium do. */
function move(nodes: Prototype, methods: Methods): object {
  const holds = holdsOnFileHandle(nodes)
  if (!placements.fs.isRegistered) return addStandIns(Object.create(nodes), nodes, methods, holds)
  const originals = Object.fromEntries(Object.keys(methods).map((method) => [method, nodes[method]]))
  addStandIns(nodes, originals, methods, holds)
  hasMovedAll = true
  return nodes
}

export const hasMovedAllFileHandles = (): boolean => hasMovedAll

export function moveFileHandle(handle: object, methods: Methods): object {
  prototype ??= placements.fs.attempt('a FileHandle', () => move(Object.getPrototypeOf(handle), methods))
  const isUsual = prototype && Object.getPrototypeOf(handle) === Object.getPrototypeOf(prototype)
  return isUsual ? Object.setPrototypeOf(handle, prototype!) : handle
}
