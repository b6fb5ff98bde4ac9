import { lstatSync, type Stats, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, normalize, relative, resolve } from 'node:path'
import type { FSWInstanceOptions, Matcher } from './options.js'

/** @internal */
export const isWithin = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(folder === '/' ? folder : `${folder}/`)

/** @internal What is being watched, and how the user spelt it. The engine's paths are absolute. */
export class Paths {
  readonly #options: FSWInstanceOptions
  readonly #spellings = new Map<string, string>()
  readonly #folders = new Map<string, Set<string>>()

  constructor(options: FSWInstanceOptions) {
    this.#options = options
  }

  /** The paths as matchers get to see them. */
  read(given: string | readonly string[]): string[] {
    const { cwd } = this.#options
    const paths: unknown[] = [given].flat(2)
    if (!paths.every((path) => typeof path === 'string'))
      throw new TypeError(`Non-string provided as watch path: ${paths}`)
    return paths.map((path) => (cwd && !isAbsolute(path) ? join(cwd, path) : normalize(path)))
  }

  addRoot(spelt: string): void {
    if (!this.#spellings.has(resolve(spelt))) this.#spellings.set(resolve(spelt), spelt)
  }

  #spell(path: string): string {
    for (let root = path; ; root = dirname(root)) {
      const spelt = this.#spellings.get(root)
      if (spelt !== undefined) return spelt === root ? path : join(spelt, relative(root, path))
      if (root === '/') return path
    }
  }

  /** The path as events show it. */
  present(path: string): string {
    return this.#options.cwd ? relative(this.#options.cwd, path) : this.#spell(path)
  }

  stat(path: string): Stats | undefined {
    for (const look of this.#options.followSymlinks ? [statSync, lstatSync] : [lstatSync]) {
      try {
        return look(path)
      } catch {
        // It is a dangling link, or its deletion is the next event.
      }
    }
    return undefined
  }

  isIgnored(path: string): boolean {
    const spelt = this.#spell(path)
    let stats: Stats | undefined
    const matches = (matcher: Matcher): boolean => {
      if (matcher instanceof RegExp) return spelt.search(matcher) >= 0
      if (typeof matcher === 'function')
        return matcher(spelt) || (!!(stats ??= this.stat(path)) && matcher(spelt, stats))
      const ignored = typeof matcher === 'string' ? matcher : matcher?.path
      return typeof ignored === 'string' && isWithin(path, resolve(this.#options.cwd ?? '', ignored))
    }
    return this.#options.ignored.some(matches)
  }

  track(path: string, isFolder: boolean): void {
    const folder = dirname(path)
    const names = this.#folders.get(folder)
    if (names) names.add(basename(path))
    else this.#folders.set(folder, new Set([basename(path)]))
    if (isFolder && !this.#folders.has(path)) this.#folders.set(path, new Set())
  }

  has(path: string): boolean {
    return this.#folders.get(dirname(path))?.has(basename(path)) ?? false
  }

  /** With everything below it. */
  forget(path: string): void {
    this.#folders.get(dirname(path))?.delete(basename(path))
    for (const name of this.#folders.get(path) ?? []) this.forget(join(path, name))
    this.#folders.delete(path)
  }

  list(): Record<string, string[]> {
    const { cwd } = this.#options
    const keyOf = (folder: string) => (cwd ? relative(cwd, folder) || '.' : folder)
    return Object.fromEntries([...this.#folders].map(([folder, names]) => [keyOf(folder), [...names].sort()]))
  }

  clear(): void {
    this.#folders.clear()
  }
}
