// What Node makes of a path before libuv gets it. On Windows that is the absolute `\\?\` form, in which a name may be
// long, end in a dot, or be that of a device.
import { Buffer } from 'node:buffer'
import { toNamespacedPath } from 'node:path'
import { type Path, readPath } from '../../arguments/files.js'
import type { ErrorSubject } from '../../bridge/error.js'
import { isWindows } from '../../bridge/platform.js'

/** Relative to a drive, or with a slash after its last name. What Node makes of those depends on the call. */
const READ_UNEVENLY = /^[a-z]:(?![\\/])|[^\\/:][\\/]+$/i

/** Node reads a string as UTF-8, which has no lone surrogates, and bytes as WTF-8. */
function namespaced(path: string | Buffer): string {
  if (typeof path !== 'string') throw new TypeError('Bytes are left to Node')
  if (READ_UNEVENLY.test(path)) throw new TypeError('Such a path is left to Node')
  return toNamespacedPath(Buffer.from(path).toString())
}

export const systemPath = (given: unknown): string | Buffer =>
  isWindows ? namespaced(readPath(given)) : readPath(given)

/** For a call whose first `count` arguments are paths, and which checks them itself. */
export function withSystemPaths<F extends (...args: never[]) => unknown>(call: F, count = 1): F {
  const convert = (value: Path, index: number) => (index < count ? systemPath(value) : value)
  return isWindows ? (((...args: never[]) => call(...(args.map(convert) as never[]))) as F) : call
}

const withoutPrefix = (path: string) => path.replace(/^\\\\\?\\(UNC\\)?/, (_, share) => (share ? '\\\\' : ''))

/** The paths of an error, as Node shows them. */
export function shownPaths(subject: ErrorSubject): ErrorSubject {
  const shown = (path: string) => (isWindows ? withoutPrefix(path) : path.toWellFormed())
  return Object.fromEntries(Object.entries(subject).map(([key, path]) => [key, shown(path as string)]))
}
