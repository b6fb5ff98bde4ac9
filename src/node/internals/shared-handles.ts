// Tells when another process may get a handle of Node's: over an IPC channel, or by its number, as a child's stdio does.
import { type AnyFunction, expectMethods, nodeBinding, override } from './shape.js'

const listeners = new WeakMap<object, () => void>()

const { prototype } = nodeBinding<{ Pipe: { prototype: object } }>('pipe_wrap').Pipe
expectMethods(prototype, 'Pipe', 'writeBuffer writeUtf8String')
const inherited = Object.getPrototypeOf(prototype) as Record<string, AnyFunction>

for (const name of ['writeBuffer', 'writeUtf8String']) {
  override(prototype, {
    [name](...args: [request: unknown, data: unknown, handle?: object]) {
      if (args[2]) listeners.get(args[2])?.()
      return Reflect.apply(inherited[name], this, args)
    },
  })
}

export function whenShared(handle: object, listener: () => void): void {
  listeners.set(handle, listener)
  const get = () => (listener(), Reflect.get(Object.getPrototypeOf(handle), 'fd', handle))
  Object.defineProperty(handle, 'fd', { configurable: true, get })
}
