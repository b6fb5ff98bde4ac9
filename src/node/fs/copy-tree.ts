// `cp` of a plain tree to a new place. Node 26 makes that one job on one thread, and ours has several.
import binding = require('../../bridge/binding.js')
import { type Path, readPath } from '../../arguments/files.js'
import { isWindows } from '../../bridge/platform.js'
import { orElse } from '../../bridge/promises.js'
import { onPath } from '../../fs/operations.js'
import { hasCopyJobs } from '../internals/fs-hooks.js'
import { Declined, NOT_PLAIN, run, type Task } from './run.js'
import { patchDetector } from './stand-in.js'

const fs = process.getBuiltinModule('node:fs')

const IN_STEPS = new Declined('this Node copies a tree in steps that a program can see')
const PATCHED = new Declined('a function of node:fs is patched')
/** They make no difference while the destination is new and there are no links. */
const IDLE_OPTIONS = ['force', 'errorOnExist', 'verbatimSymlinks']
const patches = (['lstat', 'stat', 'copyFile', 'chmod'] as const).map((name) => [name, patchDetector()] as const)

const isPlain = ([name, value]: [string, unknown]) =>
  typeof value === 'boolean' && (name === 'recursive' || IDLE_OPTIONS.includes(name))

/** If the job fails before it has made anything, Node starts again, with its own errors and its rules for all else. */
export function copyTree(src: Path, dest: Path, value?: unknown): Task<void> | Declined {
  if (!hasCopyJobs() || isWindows) return IN_STEPS
  if (patches.some(([name, isPatch]) => isPatch(fs.promises[name]))) return PATCHED
  const [from, to, options] = [readPath(src), readPath(dest), { ...(value as { recursive?: unknown }) }]
  if (typeof value !== 'object' || Array.isArray(value) || typeof from !== 'string' || typeof to !== 'string') {
    throw NOT_PLAIN
  }
  if (options.recursive !== true || !Object.entries(options).every(isPlain)) throw NOT_PLAIN
  return (nodes) =>
    orElse(run(onPath('cp', binding.fsCopyTree, () => {}, from, to)), (error: NodeJS.ErrnoException) => {
      if (error.syscall !== 'cp') throw error
      return nodes()
    })
}
