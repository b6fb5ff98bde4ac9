/** Node's module with some exports replaced. Getters are copied unevaluated, so what Node loads lazily stays lazy. */
export function dropIn<T extends object>(nodeModule: T, replacements: { [K in keyof T]?: unknown }): T {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(nodeModule),
    ...Object.getOwnPropertyDescriptors(replacements),
  }
  return Object.defineProperties({}, descriptors) as T
}

/** Adds exports that are loaded on first use, and can be assigned to like any other. */
export function lazily<T extends object>(target: T, loaders: Record<string, () => unknown>): T {
  for (const [name, load] of Object.entries(loaders)) {
    let value: unknown
    Object.defineProperty(target, name, {
      configurable: true,
      enumerable: true,
      get: () => (value ??= load()),
      set(assigned) {
        value = assigned
      },
    })
  }
  return target
}

/** Leaves out what this version of Node does not export. */
export function whereNodeHas<T extends object>(nodeModule: object, exports: T): T {
  return Object.fromEntries(Object.entries(exports).filter(([name]) => name in nodeModule)) as T
}

/** Gives a function the symbol properties of the one that it replaces. */
export function inheritSymbols<F extends object>(replacement: F, replaced: object): F {
  for (const symbol of Object.getOwnPropertySymbols(replaced)) {
    Object.defineProperty(replacement, symbol, Object.getOwnPropertyDescriptor(replaced, symbol)!)
  }
  return replacement
}

export function named<F>(name: string, operation: F): F {
  return Object.defineProperty(operation, 'name', { value: name })
}
