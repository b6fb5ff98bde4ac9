// On Node 20, `import net from 'node:net'` cannot be redirected without a thread, so the exports are replaced in place.
// Node's own code reads some of the same exports, and builds TLS and terminals on them. So those ask who is calling.
import { type Builtins, original } from '../node/builtins.js'

type Exports = Record<PropertyKey, unknown>
export type AnyFunction = (...args: unknown[]) => unknown
/** Whether the code in this file should get ours. */
export type Audience = (file: string) => boolean

interface Replacements {
  /** Our module, below `node/`. It is loaded when one of the two lists is first used. */
  from: string
  functions: string
  classes?: string
  /** Everyone, by default. */
  audience?: Audience
  /** Once one of the audience has called, nobody is asked any more. */
  asksUntilLoaded?: boolean
}

const firstFile = (_error: Error, frames: NodeJS.CallSite[]) => frames[0]?.getFileName() ?? ''

function fileOfCaller(callee: AnyFunction): string {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: string } = {}
  Reflect.set(Error, 'prepareStackTrace', firstFile)
  Reflect.set(Error, 'stackTraceLimit', 1)
  Error.captureStackTrace(holder, callee)
  // Where `Error` is frozen, this is a whole trace.
  const file = holder.stack!.replace(/^.*\n.*?\b(node:[^:]*):[^]*/, '$1')
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return file
}

/** `fetch` counts, and so does the code that copies exports for `import`. */
export const isProgram: Audience = (file) => !/^node:(?!internal\/(deps\/undici|bootstrap\/realm))/.test(file)

/** Has all that `nodes` has, such as `realpath.native` and the forms for `util.promisify`. */
function forwarder(nodes: AnyFunction, load: () => unknown, audience?: Audience, asksUntilLoaded = false): AnyFunction {
  let ours: AnyFunction | undefined
  function forward(this: unknown, ...args: unknown[]): unknown {
    const isForNode = audience && !(ours && asksUntilLoaded) && !audience(fileOfCaller(forward))
    return Reflect.apply(isForNode ? nodes : (ours ??= load() as AnyFunction), this, args)
  }
  for (const key of Reflect.ownKeys(nodes)) {
    const descriptor = Object.getOwnPropertyDescriptor(nodes, key)!
    if (key === 'prototype') continue
    if (descriptor.value === nodes) descriptor.value = forward
    else if (typeof descriptor.value === 'function') {
      descriptor.value = forwarder(descriptor.value, () => (load() as Exports)[key])
    }
    Object.defineProperty(forward, key, descriptor)
  }
  return forward
}

export function replace(name: keyof Builtins, replacements: Replacements): void {
  const { from, functions, classes = '', audience, asksUntilLoaded } = replacements
  const [nodes, live] = [original(name), process.getBuiltinModule(name)] as unknown as Exports[]
  const ours = (key: string) => (require(`../node/${from}.js`) as Exports)[key]
  const present = (keys: string) => keys.split(/\s+/).filter((key) => key in nodes)
  for (const key of present(functions)) {
    live[key] = forwarder(nodes[key] as AnyFunction, () => ours(key), audience, asksUntilLoaded)
  }
  for (const key of present(classes)) {
    let assigned: unknown
    const get = (): unknown => (audience?.(fileOfCaller(get)) === false ? nodes[key] : (assigned ?? ours(key)))
    const set = (value: unknown) => void (assigned = value)
    Object.defineProperty(live, key, { configurable: true, enumerable: true, get, set })
  }
}
