export interface Builtins {
  child_process: typeof import('node:child_process')
  dgram: typeof import('node:dgram')
  dns: typeof import('node:dns')
  'dns/promises': typeof import('node:dns/promises')
  fs: typeof import('node:fs')
  'fs/promises': typeof import('node:fs/promises')
  http: typeof import('node:http')
  net: typeof import('node:net')
  timers: typeof import('node:timers')
}

const originals: Partial<Builtins> = {}

/** Node's own exports as they were at the first call, safe from whatever is installed over them later. */
export function original<N extends keyof Builtins>(name: N): Builtins[N] {
  // Loading comes first: `register` may step in there, and ask for the same module.
  const live = process.getBuiltinModule(name)
  return (originals[name] ??= Object.defineProperties({}, Object.getOwnPropertyDescriptors(live)) as Builtins[N])
}

export const NODE_MAJOR = parseInt(process.versions.node)

/** The modules that `uvium/register` has replaced. */
export const installed = new Set<string>()

const { moduleLoadList = [] } = process as { moduleLoadList?: string[] }
const loaded = new Set<string>()
let noted = 0

/** Whether Node has loaded one of its own modules. */
export function hasLoaded(name: string): boolean {
  while (noted < moduleLoadList.length) loaded.add(moduleLoadList[noted++].replace('NativeModule ', ''))
  return loaded.has(name)
}

/**
 * Returns a function that has a callback run once Node has loaded one of its modules, before any importer sees it. Node
 * has no hook for that, but it appends to a list then. Where that goes unnoticed, the module is loaded at once.
 */
export function watchLoading(): (name: keyof Builtins, callback: () => void) => void {
  const waiting = new Map<unknown, () => void>()
  let isNoticed = false
  const set = (prototype: object, key: PropertyKey, entry: unknown, list: object) => {
    const isSet = (isNoticed = Reflect.set(prototype, key, entry, list))
    waiting.get(entry)?.()
    return isSet
  }
  Object.setPrototypeOf(moduleLoadList, new Proxy(Object.getPrototypeOf(moduleLoadList), { set }))
  // Small, and hardly ever loaded already.
  process.getBuiltinModule('node:constants')
  return (name, callback) => {
    if (isNoticed && !hasLoaded(name)) waiting.set(`NativeModule ${name}`, callback)
    else callback()
  }
}
