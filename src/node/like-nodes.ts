/**
 * Gives a stand-in all that Node's function has: its name, length and kind, `realpath.native`, the forms for `promisify`.
 * `member` makes the stand-in for a member that is a function itself.
 */
export function likeNodes<F extends object>(standIn: F, nodes: object, member?: (key: PropertyKey) => unknown): F {
  for (const key of Reflect.ownKeys(nodes)) {
    if (key === 'prototype') continue
    const descriptor = Object.getOwnPropertyDescriptor(nodes, key)!
    if (descriptor.value === nodes) descriptor.value = standIn
    else if (typeof descriptor.value === 'function') descriptor.value = member?.(key) ?? descriptor.value
    Object.defineProperty(standIn, key, descriptor)
  }
  // The async package tells by this whether a function takes a callback.
  return Object.setPrototypeOf(standIn, Object.getPrototypeOf(nodes))
}
