// What a ChildProcess has in place of its native handle. Node frees such a handle only after it has spawned with it, so
// none is made for a child that our loop starts.
import { asyncWrapProviders } from 'node:async_hooks'
import { errorCodes } from '../../bridge/error.js'
import type { StandIn } from './seam.js'
import { type AnyFunction, expectMethods, nodeBinding, override } from './shape.js'
import { OWNER } from './stream-handles.js'

export interface ProcessHandle {
  [key: symbol]: object
  pid: number
  onexit(code: number, signal: string): void
}

const { prototype } = nodeBinding<{ Process: { prototype: object } }>('process_wrap').Process
expectMethods(prototype, 'Process', 'kill ref unref close')

/** Node's own would signal process 0, which is the whole group. */
const killNobody = () => errorCodes.ESRCH
const doNothing = () => {}

const unspawned: object = Object.create(prototype)
// Each native method would throw at an object that is not its own.
override(unspawned, { kill: killNobody, hasRef: () => false, ref: doNothing, unref: doNothing, close: doNothing })
override(unspawned, {
  getAsyncId: () => -1,
  getProviderType: () => asyncWrapProviders.PROCESSWRAP,
  asyncReset: doNothing,
})

export const newHandle: StandIn = () => Object.create(unspawned)

/** Has Node start the child after all. */
export function spawnNatively(nodes: AnyFunction, handle: ProcessHandle, args: unknown[]): unknown {
  if (Object.getPrototypeOf(handle) !== unspawned) return nodes.apply(handle, args)
  const native = Object.assign(new (prototype.constructor as new () => object)(), handle)
  Object.assign(handle[OWNER], { _handle: native })
  return nodes.apply(native, args)
}

/**
 * Lets go of all that a handle refers to, for the native ones of a `node:child_process` that was loaded before uvium. A
 * spawn made to fail would free those, but libuv 1.52 corrupts its list of handles when one is then closed.
 */
export function empty(handle: ProcessHandle): void {
  if (Object.getPrototypeOf(handle) === unspawned) return
  for (const key of Reflect.ownKeys(handle).reverse()) Reflect.deleteProperty(handle, key)
  override(handle, { kill: killNobody })
}
