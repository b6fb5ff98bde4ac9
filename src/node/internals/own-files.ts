// uvium loads most of itself at first use. By then the program may have stubbed what `require` and the addon's loader use.
import { type Members, withReplaced } from './shape.js'

type Pin = [holder: Members, key: string, value: unknown]

/** In a bundle this is no class of Node's, and there are no files to load. */
const Module = (typeof module === 'object' ? module.constructor : {}) as Members

const pinsOf = (holder: unknown, keys: string): Pin[] =>
  holder ? keys.split(' ').map((key) => [holder as Members, key, (holder as Members)[key]]) : []

const PINS = [
  ...pinsOf(process.getBuiltinModule('node:fs'), 'readFileSync realpathSync'),
  ...pinsOf(process, 'arch dlopen platform'),
  ...pinsOf(Module, '_findPath _load _resolveFilename'),
  ...pinsOf(Module._extensions, '.js .json .node'),
  ...pinsOf(Module.prototype, '_compile load require'),
]

/** Runs `load` with all of that as it was when this file was loaded. */
export function withoutStubs<T>(load: () => T): T {
  const stubbed = PINS.filter(([holder, key, value]) => holder[key] !== value)
  return stubbed.reduce((action, pin) => () => withReplaced(...pin, action), load)()
}
