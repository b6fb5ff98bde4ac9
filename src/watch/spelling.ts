// The ways in which one path can be written.
import { dirname, sep } from 'node:path'
import { isWindows } from '../bridge/platform.js'

/** @internal The path as patterns see it. */
export const withSlashes = (path: string): string => (isWindows ? path.replaceAll('\\', '/') : path)

/** @internal The same for paths that differ only in a way that the system ignores. */
export const fold = (path: string): string => (isWindows ? path.toUpperCase() : path)

/** @internal Whether an absolute path is `/`, a drive or a share. */
export const isTop = (path: string): boolean => dirname(path) === path

/** @internal Both are absolute and normal. */
export const isWithin = (path: string, folder: string): boolean =>
  fold(path) === fold(folder) || fold(path).startsWith(fold(folder.endsWith(sep) ? folder : folder + sep))

/** @internal An absolute path and the folders above it, folded. */
export function lineage(path: string): string[] {
  const paths = [(path = fold(path))]
  while (!isTop(path)) paths.push((path = dirname(path)))
  return paths
}
