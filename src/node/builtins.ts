import { dropIn } from './drop-in.js'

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
  return (originals[name] ??= dropIn(process.getBuiltinModule(name) as Builtins[N], {}))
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
