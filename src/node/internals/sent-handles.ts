// Tells when a handle of Node's is sent to another process over an IPC channel.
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

export function whenSent(handle: object, listener: () => void): void {
  listeners.set(handle, listener)
}
