/** @internal A look at the disk, which may have changed since the event that has led to it. */
export function orNothing<T>(look: () => T): T | undefined {
  try {
    return look()
  } catch {
    return undefined
  }
}
