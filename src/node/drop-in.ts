/** Node's module with some exports replaced. Getters are copied unevaluated, so what Node loads lazily stays lazy. */
export function dropIn<T extends object>(nodeModule: T, replacements: { [K in keyof T]?: unknown }): T {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(nodeModule),
    ...Object.getOwnPropertyDescriptors(replacements),
  }
  return Object.defineProperties({}, descriptors) as T
}
