// An asynchronous call of node:fs that goes to our pool when it is a plain one, and to Node's function otherwise.
import { hookDetector, mayHaveVirtualFiles } from '../internals/fs-hooks.js'
import { type AnyFunction, isNodes, type Members } from '../internals/shape.js'
import { likeNodes } from '../like-nodes.js'
import { placements } from '../placement.js'

/** Returns `LEFT`, once it has counted why, if Node must make the call. */
export type Call = (args: unknown[], nodes: AnyFunction, self: unknown) => unknown
export const LEFT = Symbol('left to Node')

/** The exports that Node's callback functions call in their turn, where a patch would see it. */
const CALLED: Record<string, string[] | undefined> = {
  appendFile: ['writeFile', 'open', 'write', 'fsync', 'close'],
  exists: ['access'],
  realpath: ['lstat', 'stat', 'readlink'],
  truncate: ['open', 'close'],
  writeFile: ['open', 'write', 'fsync', 'close'],
}

const SOURCES = ['fs', 'internal/fs/promises', 'internal/fs/watchers']

const fs = process.getBuiltinModule('node:fs') as unknown as Members
const replaced = new WeakMap<object, AnyFunction>()

export const withoutStandIn = (value: AnyFunction): AnyFunction => replaced.get(value) ?? value

export function patchDetector(): (value: unknown) => boolean {
  let [last, isPatch]: [unknown, boolean] = [undefined, true]
  return (value) => {
    if (value !== last) [last, isPatch] = [value, !isNodes(withoutStandIn(value as AnyFunction), ...SOURCES)]
    return isPatch
  }
}

function watchForPatches(nodes: AnyFunction, called: string[] = []): () => boolean {
  const isOwnPatch = patchDetector()(nodes)
  const others = called.map((name) => ({ name, isPatch: patchDetector() }))
  return () => isOwnPatch || others.some(({ name, isPatch }) => isPatch(fs[name]))
}

/** While `take` is set, calls go straight on to Node, at next to no cost. It hears of each. */
export const shortCut: { take: ((name: string, args: unknown[]) => void) | undefined } = { take: undefined }

/** Node 20 reads ES modules through the public function. That alone is not worth loading the addon. */
function isModuleRead(name: string, args: unknown[]): boolean {
  const mayBe = placements.fs.counts.moved === 0 && name === 'readFile' && args.length === 1 && args[0] instanceof URL
  if (mayBe) placements.fs.left(name, 'it may be loading a module')
  return mayBe
}

/** `name` is that of the function in Node's callback module. `isPatched` is asked before each call. */
export function standIn(
  name: string,
  nodes: AnyFunction,
  load: () => Call,
  isPatched: () => boolean,
  mayCutShort = true,
): AnyFunction {
  let ours: (() => Call | undefined) | undefined
  let isHooked: (() => boolean) | undefined
  const choose = () => {
    if (isPatched()) return void placements.fs.left(name, 'a function of node:fs is patched')
    if ((isHooked ??= hookDetector(name))()) return void placements.fs.left(name, 'the fs binding is hooked')
    if (mayHaveVirtualFiles()) return void placements.fs.left(name, 'node:vfs is in use')
    return (ours ??= placements.fs.lazily(name, load))()
  }
  return function (...args) {
    if (shortCut.take && mayCutShort) {
      shortCut.take(name, args)
      return Reflect.apply(nodes, this, args)
    }
    const call = isModuleRead(name, args) ? undefined : placements.fs.attempt(name, choose)
    const result = call ? call(args, nodes, this) : LEFT
    return result === LEFT ? Reflect.apply(nodes, this, args) : result
  }
}

export function standInsFor(module: object, names: string, table: () => Record<string, Call>) {
  const called = module === fs ? CALLED : {}
  // Their results must be ours in any case: a watcher, and the first `FileHandle`, whose class is moved.
  const neverCutShort = module === fs ? ['watch'] : ['watch', 'open']
  const of = (name: string, nodes: AnyFunction, key = name): AnyFunction => {
    if (replaced.has(nodes)) return nodes
    let isPatched: (() => boolean) | undefined
    const made = standIn(
      name,
      nodes,
      () => table()[key],
      () => (isPatched ??= watchForPatches(nodes, called[key]))(),
      !neverCutShort.includes(name),
    )
    replaced.set(made, nodes)
    return likeNodes(made, nodes, (member) =>
      member === 'native' ? of(name, Reflect.get(nodes, member), member) : undefined,
    )
  }
  const present = names.split(/\s+/).filter((name) => typeof (module as Members)[name] === 'function')
  return Object.fromEntries(present.map((name) => [name, of(name, (module as Members)[name] as AnyFunction)]))
}
