// How this folder reaches what Node does not document, and checks that it is as expected.

export type AnyFunction = (this: unknown, ...args: unknown[]) => unknown
export type Members = Record<PropertyKey, unknown>

/** Throws unless Node is as expected. Whoever loads the file that asks then leaves the module to Node. */
export function expect(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`Node ${process.version} does not have the expected ${what}`)
}

export function expectMethods(holder: object, name: string, methods: string): void {
  for (const key of methods.split(' ')) expect(typeof (holder as Members)[key] === 'function', `${name}.${key}`)
}

/** One of Node's private symbols, found on an object that has it. */
export function findSymbol(holder: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === description)
}

export function symbolOf(holder: object, description: string): symbol {
  const symbol = findSymbol(holder, description)
  expect(symbol, `symbol ${description}`)
  return symbol
}

/** Runs `action` while a property has another value. */
export function withReplaced<T>(holder: object, key: PropertyKey, value: unknown, action: () => T): T {
  const before = Object.getOwnPropertyDescriptor(holder, key)
  Reflect.defineProperty(holder, key, { value, configurable: true, writable: true })
  try {
    return action()
  } finally {
    if (before) Reflect.defineProperty(holder, key, before)
    else Reflect.deleteProperty(holder, key)
  }
}

/** Gives one of Node's objects members of its own, which enumerating it does not show. */
export function override(target: object, members: object): void {
  for (const key of Reflect.ownKeys(members)) {
    Object.defineProperty(target, key, { ...Object.getOwnPropertyDescriptor(members, key), enumerable: false })
  }
}

const { binding } = process as { binding?: (name: string) => unknown }

export function nodeBinding<T>(name: string): T {
  expect(binding, 'process.binding')
  // Its deprecation is no news for the program.
  return (
    binding.name === 'binding' ? binding(name) : withReplaced(process, 'noDeprecation', true, () => binding(name))
  ) as T
}

const sourceOf = Function.prototype.call.bind(Function.prototype.toString) as (value: unknown) => string
let sources: Record<string, string | undefined> | undefined

/** The text of the first of these modules that this Node has. */
export function nodeSource(...modules: string[]): string {
  const known = (sources ??= nodeBinding<Record<string, string>>('natives'))
  return modules.map((name) => known[name]).find(Boolean) ?? ''
}

/** Whether a function is written in one of these modules of Node's, and so is nobody's patch. */
export function isNodes(value: unknown, ...modules: string[]): boolean {
  if (typeof value !== 'function') return false
  const source = sourceOf(value)
  return modules.some((name) => nodeSource(name).includes(source))
}

/** `isNodes` for a value that is asked about often, and seldom changes. */
export function vetter(...modules: string[]): (value: unknown) => boolean {
  let [vetted, refused]: unknown[] = [Symbol(), undefined]
  return (value) => {
    if (value === vetted || value === refused) return value === vetted
    if (isNodes(value, ...modules)) vetted = value
    else refused = value
    return value === vetted
  }
}

/** Whether a function of a binding is Node's own. A bound function looks native too, but has no name there. */
export const isNative = (value: unknown): boolean =>
  typeof value === 'function' && /^function \w+\(\) { \[native code\] }$/.test(sourceOf(value))

export const NODE_MAJOR = parseInt(process.versions.node)

/** How many buffers Node's libuv gives to one system call. */
export const MAX_PARTS = process.platform === 'win32' ? Infinity : 1024
