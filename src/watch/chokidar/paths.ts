import { existsSync, lstatSync, type Stats, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, normalize, relative, resolve } from 'node:path'
import { orNothing } from '../or-nothing.js'
import { fold, isTop, isWithin, withSlashes } from '../spelling.js'
import type { FSWInstanceOptions, Matcher } from './options.js'

/** @internal */
export function listOf(given: string | readonly string[]): string[] {
  const paths: unknown[] = [given].flat(Infinity)
  if (paths.every((path) => typeof path === 'string')) return paths
  throw new TypeError(`Non-string provided as watch path: ${paths}`)
}

/** @internal What is being watched, and how the user spelt it. The engine's paths are absolute. */
export class Paths {
  readonly #options: FSWInstanceOptions
  readonly #spellings = new Map<string, string>()
  readonly #folders = new Map<string, Set<string>>()

  /** Gets what a function in `ignored` throws. Its path is left out then. */
  onMatcherError: (error: unknown) => void = () => {}

  constructor(options: FSWInstanceOptions) {
    this.#options = options
  }

  /** Whether what was refused below a root may be wanted once that is added again. */
  get isSelective(): boolean {
    return this.#options.ignored.some((matcher) => typeof matcher === 'function')
  }

  /** Returns the roots that these take. */
  include(given: string[]): string[] {
    const spelt = given.map((path) => this.locate(path))
    for (const path of spelt.filter((one, at) => /\*|{.*,.*}/.test(given[at]) && !existsSync(one))) {
      const message = `${path} is taken as a path, as in chokidar 4 and later. For globs, use uvium/chokidar3`
      process.emitWarning(message, { code: 'UVIUM_CHOKIDAR_GLOB' })
    }
    return this.addRoots(spelt)
  }

  /** Returns the paths that the engine is to give up. */
  exclude(given: string[]): string[] {
    // chokidar keeps out only an absolute spelling for good, so a deleted file below a relative root can come back.
    const hasEffect = (path: string) => isAbsolute(this.spell(path)) || this.#spellings.has(path) || existsSync(path)
    const paths = given.map((path) => resolve(this.locate(path))).filter(hasEffect)
    for (const path of paths) this.forget(path)
    return paths
  }

  /** The path as matchers get to see it. */
  protected locate(path: string): string {
    const { cwd } = this.#options
    return cwd && !isAbsolute(path) ? join(cwd, path) : normalize(path)
  }

  protected addRoots(spellings: string[]): string[] {
    const roots = spellings.map((spelt) => resolve(spelt))
    roots.forEach((root, at) => this.#spellings.set(root, this.#spellings.get(root) ?? spellings[at]))
    const wanted = roots.filter((root) => !this.isIgnored(root, withSlashes(this.spell(root))))
    for (const root of wanted) this.#listWaitingPlace(root)
    return wanted
  }

  /** chokidar waits for a missing root in the nearest folder above it, and mocha waits for that to be listed. */
  #listWaitingPlace(root: string): void {
    let place = root
    while (!isTop(place) && !existsSync(place)) place = dirname(place)
    if (place !== root && !this.#folders.has(place)) this.#folders.set(place, new Set())
  }

  /** Whether the engine is to report it, and to enter it. */
  isWanted(path: string, _isFolder: boolean): boolean {
    return !this.isIgnored(path, withSlashes(this.spell(path)))
  }

  /** Whether the engine's events of it are emitted. */
  isShown(_path: string): boolean {
    return true
  }

  protected spell(path: string): string {
    for (let root = path; ; root = dirname(root)) {
      const spelt = this.#spellings.get(root)
      if (spelt !== undefined) return spelt === root ? path : join(spelt, relative(root, path))
      if (isTop(root)) return path
    }
  }

  /** The path as events show it. */
  present(path: string): string {
    return this.#options.cwd ? relative(this.#options.cwd, path) : this.spell(path)
  }

  stat(path: string, follows = this.#options.followSymlinks): Stats | undefined {
    // It may be a dangling link, or its deletion may be the next event.
    return (follows ? orNothing(() => statSync(path)) : undefined) ?? orNothing(() => lstatSync(path))
  }

  /** chokidar asks about a link in a folder as what it is, and then as what it leads to. */
  #viewsOf(path: string): Stats[] {
    const own = this.stat(path, this.#spellings.has(path) && this.#options.followSymlinks)
    const target = own?.isSymbolicLink() && this.#options.followSymlinks ? this.stat(path) : undefined
    return [own, target].filter((stats) => stats !== undefined)
  }

  protected isIgnored(path: string, spelt: string): boolean {
    let views: Stats[] | undefined
    const matches = (matcher: Matcher): boolean => {
      if (matcher instanceof RegExp) return spelt.search(matcher) >= 0
      if (typeof matcher === 'function')
        return matcher(spelt) || (views ??= this.#viewsOf(path)).some((stats) => matcher(spelt, stats))
      const given = typeof matcher === 'string' ? matcher : matcher?.path
      if (typeof given !== 'string') return false
      // What is below a refused folder is not asked about, unless it is a root.
      const ignored = resolve(this.#options.cwd ?? '', given)
      return typeof matcher === 'object' && matcher.recursive ? isWithin(path, ignored) : fold(path) === fold(ignored)
    }
    try {
      return this.#options.ignored.some(matches)
    } catch (error) {
      this.onMatcherError(error)
      return true
    }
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
}
