const { access } = process.getBuiltinModule('node:fs')

/**
 * Calls back once Node's pool has begun the calls that it has been given so far, which it does in order. Any `path` will
 * do that the program may read.
 */
export const afterNodesCalls = (callback: () => void, path = '/'): void => access(path, callback)
