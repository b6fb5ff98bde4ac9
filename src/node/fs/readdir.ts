import { sep } from 'node:path'
import binding = require('../../bridge/binding.js')
import { type Path, readPath } from '../../arguments/files.js'
import { orElse } from '../../bridge/promises.js'
import { decodeListing } from '../../bridge/replies.js'
import { onPath } from '../../fs/operations.js'
import { toDirents } from '../internals/file-results.js'
import { hasNativeWalks } from '../internals/fs-hooks.js'
import { NODE_MAJOR } from '../internals/shape.js'
import { placements } from '../placement.js'
import { booleanOption, readOptions } from './options.js'
import { Declined, NOT_PLAIN, run, type Task } from './run.js'
import { systemPath } from './system-path.js'

const TYPED_TREE = new Declined("Node makes a tree's entries faster")

/** Puts a breadth-first listing into the order of a walk that takes the latest folder first. */
function latestFolderFirst<T>(entries: T[], paths: string[]): T[] {
  const children = new Map<string, number[]>()
  paths.forEach((path, index) => {
    const folder = path.slice(0, Math.max(path.lastIndexOf(sep), 0))
    if (!children.get(folder)?.push(index)) children.set(folder, [index])
  })
  const [ordered, folders]: [T[], string[]] = [[], ['']]
  for (let folder; (folder = folders.pop()) !== undefined;) {
    for (const index of children.get(folder) ?? []) {
      ordered.push(entries[index])
      if (children.has(paths[index])) folders.push(paths[index])
    }
  }
  return ordered
}

/** Node's two modules have walked trees in different ways, which came together in version 26. */
export const readdirOf =
  (form: 'callback' | 'promise') =>
  (given: Path, value?: unknown): Task<unknown[]> | Declined => {
    const options = readOptions(value, 'recursive', 'withFileTypes')
    const [path, encoding, { withFileTypes }] = [readPath(given), options.encoding || 'utf8', options]
    const decode = (bytes: Buffer): unknown[] =>
      withFileTypes ? toDirents(bytes, path, encoding) : decodeListing(bytes, encoding).names
    if (!booleanOption(options, 'recursive')) return onPath('scandir', binding.fsScandir, decode, systemPath(path))
    if (encoding !== 'utf8' || typeof path !== 'string') throw NOT_PLAIN
    if (withFileTypes && placements.fs.isRegistered && hasNativeWalks()) return TYPED_TREE

    const followsLinks = !withFileTypes || NODE_MAJOR >= (form === 'promise' ? 26 : 22)
    const reorder = (bytes: Buffer) => latestFolderFirst(decode(bytes), decodeListing(bytes, 'utf8').names as string[])
    const decodeTree = form === 'promise' && NODE_MAJOR < 26 ? reorder : decode
    const walk = followsLinks
      ? onPath('scandir', binding.fsScandirThroughCycles, decodeTree, systemPath(path))
      : onPath('scandir', binding.fsScandirRecursive, decodeTree, systemPath(path), false)
    // What Node makes of a folder that it cannot enter depends on its version.
    return (nodes) => orElse(run(walk), nodes)
  }
