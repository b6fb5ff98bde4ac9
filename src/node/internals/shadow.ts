// A handle of Node's that keeps its place, while one of ours does its waiting.
import type { Handle } from '../../handles/handle.js'
import { type AnyFunction, override } from './shape.js'

/** Has `ref`, `unref` and `close` reach both. Until ours is closed, `instead` replaces further methods. */
export function shadow(nodes: object, ours: Handle, instead: Record<string, (...args: never[]) => unknown>): void {
  const wrap = (name: string, call: (before: () => unknown, args: never[]) => unknown) => {
    // It may be an own method already, as a cluster's `close` is.
    const before = Reflect.get(nodes, name) as AnyFunction
    override(nodes, {
      [name]: (...args: never[]) =>
        ours.closing ? before.apply(nodes, args) : call(() => before.apply(nodes, args), args),
    })
  }
  for (const name of ['ref', 'unref', 'close'] as const) wrap(name, (before) => (ours[name](), before()))
  for (const [name, call] of Object.entries(instead)) wrap(name, (_, args) => call(...args))
}
