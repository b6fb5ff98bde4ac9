// Whether someone else is in charge of files: a mock on Node's binding, or Node's own virtual file system.
import { hasLoaded, moduleEntry } from './loading.js'
import { isNative, type Members, nodeBinding } from './shape.js'

const OPENING = 'open openFileHandle close'
const WRITING = 'writeBuffer writeBuffers writeString'

/** The functions of the binding behind a call, where they are not just the one of its name. */
const BEHIND: Record<string, string> = {
  appendFile: `${OPENING} ${WRITING} fsync`,
  cp: 'lstat stat copyFile chmod CpDirJob',
  exists: 'access',
  open: OPENING,
  readFile: `${OPENING} fstat read`,
  readv: 'readBuffers',
  realpath: 'realpath lstat stat readlink',
  require: 'internalModuleStat readFileUtf8 open lstat',
  rm: 'lstat readdir unlink rmdir',
  truncate: `${OPENING} ftruncate`,
  watch: 'stat',
  write: WRITING,
  writeFile: `${OPENING} ${WRITING} fsync`,
  writev: WRITING,
}

let binding: Members | undefined

/** For one call of node:fs. */
export function hookDetector(call: string): () => boolean {
  const members = (binding ??= nodeBinding<Members>('fs'))
  const functions = (BEHIND[call] ?? call).split(' ').map((key) => ({ key, vetted: undefined as unknown }))
  return () => {
    for (const entry of functions) {
      const current = members[entry.key]
      if (current === entry.vetted) continue
      if (!isNative(current)) return true
      entry.vetted = current
    }
    return false
  }
}

/** Whether Node reads and writes a whole file in one trip to its pool. */
export const hasWholeFileJobs = (): boolean => 'ReadFileJob' in (binding ??= nodeBinding<Members>('fs'))

/** Whether Node lists a whole tree in one trip. */
export const hasNativeWalks = (): boolean => 'readdirRecursive' in (binding ??= nodeBinding<Members>('fs'))

/** Whether Node copies a whole tree in one trip. */
export const hasCopyJobs = (): boolean => 'CpDirJob' in (binding ??= nodeBinding<Members>('fs'))

const VIRTUAL_FILES = moduleEntry('internal/vfs/setup')

export const mayHaveVirtualFiles = (): boolean => hasLoaded(VIRTUAL_FILES)
