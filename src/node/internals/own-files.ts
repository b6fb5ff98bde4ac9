// uvium loads most of itself at first use. By then the program may have stubbed what `require` and the addon's loader
// use, have mocked one of Node's modules, or have emptied the cache of modules.
import { type AnyFunction, type Members, withReplaced } from './shape.js'

type Pin = [holder: Members, key: string, value: unknown]

/** In a bundle these are not Node's, and there are no files to load. */
const self = typeof module === 'object' ? module : undefined
const Module = (self?.constructor ?? {}) as Members

const pinsOf = (holder: unknown, keys: string): Pin[] =>
  holder ? keys.split(' ').map((key) => [holder as Members, key, (holder as Members)[key]]) : []

const builtInsFirst = (nodes: unknown): AnyFunction =>
  function (name) {
    return process.getBuiltinModule(name as string) ?? (nodes as AnyFunction).call(this, name)
  }

const PINS = [
  ...pinsOf(process.getBuiltinModule('node:fs'), 'readFileSync realpathSync statfsSync statSync'),
  ...pinsOf(process.getBuiltinModule('node:path'), 'basename dirname extname join resolve'),
  ...pinsOf(process, 'arch dlopen getBuiltinModule platform'),
  ...pinsOf(Module, '_findPath _load _resolveFilename'),
  ...pinsOf(Module._extensions, '.js .json .node'),
  ...pinsOf(Module.prototype, '_compile load'),
  // Always unlike the real one, because a mock can also come from a loader's hook.
  ...pinsOf(Module.prototype, 'require').map(([holder, key, nodes]): Pin => [holder, key, builtInsFirst(nodes)]),
]

/** By file name. A second copy of one would start a second loop. */
const ownModules: Members = self?.filename ? { [self.filename]: self } : {}

function withOwnModules<T>(load: () => T): T {
  const cache = (Module._cache ?? {}) as Members
  for (const name in ownModules) cache[name] ??= ownModules[name]
  const count = Object.keys(cache).length
  try {
    return load()
  } finally {
    for (const name of Object.keys(cache).slice(count)) ownModules[name] = cache[name]
  }
}

/** Has what was imported from Node's modules follow their exports. Our own class spares loading four modules for that. */
export function syncImports(): void {
  const sync = Module.syncBuiltinESMExports ?? process.getBuiltinModule('node:module').syncBuiltinESMExports
  ;(sync as () => void)()
}

/** Runs `load` with all of that as it was when this file was loaded. */
export function withoutStubs<T>(load: () => T): T {
  const stubbed = PINS.filter(([holder, key, value]) => holder[key] !== value)
  return withOwnModules(stubbed.reduce((action, pin) => () => withReplaced(...pin, action), load))
}
