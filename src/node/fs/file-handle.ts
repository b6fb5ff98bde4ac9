// Node's own FileHandle, with its reads and writes on our pool. It still opens, closes and travels as Node's.
import { counted, type MakeTask, NOT_PLAIN, run } from './run.js'
import { standIn } from './stand-in.js'
import { likeNodes } from '../like-nodes.js'
import { placements } from '../placement.js'
import { holdsOnFileHandle } from '../internals/file-results.js'
import { type AnyFunction, vetter } from '../internals/shape.js'

type FileHandle = { fd: number } & Record<symbol, () => void>
type Methods = Record<string, [string, MakeTask]>

let prototype: object | undefined

function derive(nodes: Record<string, AnyFunction>, methods: Methods): object {
  const [hold, letGo] = holdsOnFileHandle(nodes)
  const derived = Object.create(nodes)
  for (const [method, [name, make]] of Object.entries(methods)) {
    const start = counted(name, (args, _nodes, self) => {
      const handle = self as FileHandle
      if (handle.fd < 0) throw NOT_PLAIN
      const result = run(make(...([handle.fd, ...args] as never[])))
      handle[hold]()
      return result.finally(() => handle[letGo]())
    })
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
    Object.defineProperty(derived, method, { value, configurable: true, writable: true })
  }
  return derived
}

export function moveFileHandle(handle: object, methods: Methods): object {
  prototype ??= placements.fs.attempt('a FileHandle', () => derive(Object.getPrototypeOf(handle), methods))
  const isUsual = prototype && Object.getPrototypeOf(handle) === Object.getPrototypeOf(prototype)
  return isUsual ? Object.setPrototypeOf(handle, prototype!) : handle
}
