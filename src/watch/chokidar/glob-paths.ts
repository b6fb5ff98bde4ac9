import { existsSync } from 'node:fs'
import { isAbsolute, join, normalize, parse, relative, resolve } from 'node:path'
import { globExpression, isGlob } from '../glob.js'
import { isWithin, withSlashes } from '../spelling.js'
import type { FSWInstanceOptions, Matcher } from './options.js'
import { Paths } from './paths.js'

/** On Windows a backslash is a separator, and escapes nothing. */
const tidy = (glob: string) => withSlashes(normalize(glob))
const asPrefix = (folder: string) => tidy(`${folder}/`)

/** A glob, as the folder that it begins with and the rest. */
class Glob {
  readonly base: string
  readonly root: string
  readonly #whole: RegExp
  /** What the folders on the way to a match are named, as far as that can be told. */
  readonly #steps: RegExp[]
  readonly #isEndless: boolean

  constructor(glob: string, cwd = '') {
    const top = parse(glob).root
    const names = glob.slice(top.length).split('/')
    const count = names.findIndex((name, at) => isGlob(name) || /[{[(]/.test(name) || at === names.length - 1)
    const [base, rest] = [names.slice(0, count).join('/'), names.slice(count)]
    this.base = join(top || cwd, base)
    this.root = resolve(this.base)
    // The root is part of the glob, so that 'folder/**' matches the folder too.
    this.#whole = globExpression(asPrefix(this.root).replace(/[^\w/]/g, '\\$&') + rest.join('/'))
    // `**`, or a group that may hold a slash.
    const open = rest.findIndex((name) => /\*\*|{[^}]*$|\([^)]*$|[{(].*[{(]/.test(name))
    this.#isEndless = open >= 0
    this.#steps = rest.slice(0, open).map((name) => globExpression(name))
  }

  matches(path: string): boolean {
    return this.#whole.test(withSlashes(path))
  }

  mayMatchBelow(folder: string): boolean {
    if (!isWithin(folder, this.root)) return false
    const names = withSlashes(relative(this.root, folder)).split('/')
    return names.every((name, at) => this.#steps[at]?.test(name) ?? this.#isEndless)
  }
}

/** @internal Version 3's reading of paths, and of `ignored`. */
export class GlobPaths extends Paths {
  readonly #cwd: string | undefined
  readonly #readsGlobs: boolean
  readonly #plain = new Set<string>()
  /** These two are by their absolute spellings. */
  readonly #globs = new Map<string, Glob>()
  readonly #leftOut = new Map<string, (path: string) => boolean>()
  readonly #exceptions: RegExp[]

  constructor(options: FSWInstanceOptions, readsGlobs: boolean) {
    const { cwd, ignored } = options
    const expression = (glob: string) => globExpression(tidy(glob), cwd && !isAbsolute(glob) ? asPrefix(cwd) : '')
    const isException = (matcher: Matcher): matcher is string => typeof matcher === 'string' && matcher[0] === '!'
    const matchers = ignored.flatMap((matcher) => {
      if (isException(matcher)) return []
      return typeof matcher === 'string' && isGlob(withSlashes(matcher)) ? [matcher, expression(matcher)] : [matcher]
    })
    super({ ...options, ignored: matchers })
    this.#cwd = cwd
    this.#readsGlobs = readsGlobs
    this.#exceptions = ignored.filter(isException).map((glob) => expression(glob.slice(1)))
  }

  override get isSelective(): boolean {
    return this.#globs.size + this.#leftOut.size > 0 || super.isSelective
  }

  override include(given: string[]): string[] {
    const wanted = given.filter((path) => path[0] !== '!')
    const bases = wanted.map((path) => {
      const [key, glob] = [this.#keyOf(path), this.#globOf(path)]
      this.#leftOut.delete(key)
      if (glob) this.#globs.set(key, glob)
      // Without a star, it may yet be made under that very name.
      if (!glob || !path.includes('*')) this.#plain.add(key)
      return glob?.base ?? this.locate(path)
    })
    for (const path of given) if (path[0] === '!') this.#leaveOut(path.slice(1), isGlob(withSlashes(path.slice(1))))
    return this.addRoots(bases)
  }

  override exclude(given: string[]): string[] {
    for (const path of given) if (this.#globOf(path)) this.#leaveOut(path, true)
    return super.exclude(given.filter((path) => !this.#globOf(path)))
  }

  override isWanted(path: string, isFolder: boolean): boolean {
    const leadsToMatch = () => [...this.#globs.values()].some((glob) => glob.mayMatchBelow(path))
    const isSelected = this.isShown(path) || (isFolder && !this.#isLeftOut(path) && leadsToMatch())
    return isSelected && super.isWanted(path, isFolder)
  }

  override isShown(path: string): boolean {
    if (this.#isLeftOut(path)) return false
    if (this.#globs.size === 0 || [...this.#globs.values()].some((glob) => glob.matches(path))) return true
    return [...this.#plain].some((root) => isWithin(path, root))
  }

  protected override isIgnored(path: string, spelt: string): boolean {
    return !this.#exceptions.some((exception) => exception.test(spelt)) && super.isIgnored(path, spelt)
  }

  #keyOf(path: string): string {
    return resolve(this.#cwd ?? '', path)
  }

  #globOf(path: string): Glob | undefined {
    // Programs for later versions may be given this entry too, and to them 'app/[id]' is a folder.
    const isPattern = this.#readsGlobs && isGlob(withSlashes(path)) && !existsSync(this.#keyOf(path))
    return isPattern ? new Glob(tidy(path), this.#cwd) : undefined
  }

  #leaveOut(path: string, asGlob: boolean): void {
    const [key, glob] = [this.#keyOf(path), asGlob && new Glob(tidy(path), this.#cwd)]
    this.#leftOut.set(key, (other) => (glob ? glob.matches(other) : isWithin(other, key)))
  }

  #isLeftOut(path: string): boolean {
    for (const matches of this.#leftOut.values()) if (matches(path)) return true
    return false
  }
}
