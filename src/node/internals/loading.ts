// Node has no hook for the loading of its own modules, but it appends to a list then.

const { moduleLoadList = [] } = process as { moduleLoadList?: string[] }
const loaded = new Set<string>()
let noted = 0

export const moduleEntry = (name: string): string => `NativeModule ${name}`
export const bindingEntry = (name: string): string => `Internal Binding ${name}`

export function hasLoaded(entry: string): boolean {
  while (noted < moduleLoadList.length) loaded.add(moduleLoadList[noted++])
  return loaded.has(entry)
}

const waiting = new Map<unknown, (() => void)[]>()
let isNoticed: boolean | undefined

function watchList(): boolean {
  const set = (prototype: object, key: PropertyKey, entry: unknown, list: object) => {
    const isSet = (isNoticed = Reflect.set(prototype, key, entry, list))
    // Node's loader uses no iterator, which a program may have replaced.
    if (waiting.has(entry)) for (const callback of waiting.get(entry)!.splice(0)) callback()
    return isSet
  }
  Reflect.setPrototypeOf(moduleLoadList, new Proxy(Object.getPrototypeOf(moduleLoadList), { set }))
  // Small, and hardly ever all loaded.
  for (const name of ['path/win32', 'path/posix', 'constants']) if (!isNoticed) process.getBuiltinModule(name)
  return isNoticed === true
}

/** Calls back once Node has loaded something, before any importer sees it. Where that would go unnoticed, at once. */
export function whenLoaded(entry: string, callback: () => void): void {
  isNoticed ??= watchList()
  if (isNoticed && !hasLoaded(entry)) waiting.set(entry, [...(waiting.get(entry) ?? []), callback])
  else callback()
}
