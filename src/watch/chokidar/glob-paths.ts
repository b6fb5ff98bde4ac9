import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join, normalize, parse, relative, resolve } from 'node:path'
import { globExpression, isGlob } from '../glob.js'
import { fold, isTop, isWithin, withSlashes } from '../spelling.js'
import type { FSWInstanceOptions, Matcher } from './options.js'
import { Paths } from './paths.js'

/** On Windows a backslash is a separator, and escapes nothing. */
const tidy = (glob: string) => withSlashes(normalize(glob))
const asPrefix = (folder: string) => tidy(`${folder}/`)
const WAY_UP = /^(?:\.\.\/)*/

/** For paths as they are spelt. Those may begin with `.` or `..`, which no wildcard matches. */
function spellingsOf(given: string, cwd: string | undefined): RegExp {
  const glob = tidy(given)
  const [up] = WAY_UP.exec(glob)!
  const prefix = isAbsolute(glob) ? '' : asPrefix(join(cwd ?? '', up)).replace(/^\.\/$/, '')
  const dots = WAY_UP.exec(prefix)![0].length / '../'.length
  return new RegExp(`^(?!(?:\\.\\.?(?:/|$)){${dots + 1}})${globExpression(glob.slice(up.length), prefix).source}`)
}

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

/** A glob, and the number of the call that it was given to. */
interface Given {
  glob: Glob
  turn: number
}

/** @internal Version 3's reading of paths, and of `ignored`. */
export class GlobPaths extends Paths {
  readonly #cwd: string | undefined
  readonly #readsGlobs: boolean
  /** Counts the calls, since a glob that is unwatched takes only from what was added before. */
  #turn = 0
  /** Until then, the engine's roots alone say what is watched. */
  #hasHadGlobs = false
  /** These four are by their absolute spellings. This one has turns. */
  readonly #plain = new Map<string, number>()
  readonly #globs = new Map<string, Given>()
  readonly #unwatched = new Map<string, Given>()
  readonly #leftOut = new Map<string, (path: string) => boolean>()
  readonly #exceptions: RegExp[]

  constructor(options: FSWInstanceOptions, readsGlobs: boolean) {
    const { cwd, ignored } = options
    const isException = (matcher: Matcher): matcher is string => typeof matcher === 'string' && matcher[0] === '!'
    const matchers = ignored.flatMap((matcher): Matcher[] => {
      if (typeof matcher !== 'string') return [matcher]
      if (isException(matcher)) return []
      const path = { path: matcher, recursive: true }
      return isGlob(withSlashes(matcher)) ? [path, spellingsOf(matcher, cwd)] : [path]
    })
    super({ ...options, ignored: matchers })
    this.#cwd = cwd
    this.#readsGlobs = readsGlobs
    this.#exceptions = ignored.filter(isException).map((glob) => spellingsOf(glob.slice(1), cwd))
  }

  override get isSelective(): boolean {
    return this.#hasHadGlobs || this.#leftOut.size > 0 || super.isSelective
  }

  override include(given: string[]): string[] {
    const turn = ++this.#turn
    const wanted = given.filter((path) => path[0] !== '!')
    const bases = wanted.map((path) => {
      const [key, glob] = [this.#keyOf(path), this.#globOf(path)]
      this.#leftOut.delete(key)
      this.#unwatched.delete(key)
      this.#hasHadGlobs ||= !!glob
      if (glob) this.#globs.set(key, { glob, turn })
      // Without a star, it may yet be made under that very name.
      if (!glob || !path.includes('*')) this.#plain.set(fold(key), turn)
      return glob?.base ?? this.locate(path)
    })
    for (const path of given) if (path[0] === '!') this.#leaveOut(path.slice(1))
    return this.addRoots(bases)
  }

  override exclude(given: string[]): string[] {
    const turn = ++this.#turn
    for (const path of given) {
      const [key, glob] = [this.#keyOf(path), this.#globOf(path)]
      this.#hasHadGlobs ||= !!glob
      this.#plain.delete(fold(key))
      // One that was added takes nothing from the others.
      if (glob && !this.#globs.delete(key)) this.#unwatched.set(key, { glob, turn })
    }
    return super.exclude(given.filter((path) => !this.#globOf(path)))
  }

  override isWanted(path: string, isFolder: boolean): boolean {
    const leadsToMatch = () => this.#globsAfter(this.#unwatchedAt(path)).some((glob) => glob.mayMatchBelow(path))
    const isSelected = this.isShown(path) || (isFolder && !this.#isLeftOut(path) && leadsToMatch())
    return isSelected && super.isWanted(path, isFolder)
  }

  override isShown(path: string): boolean {
    if (this.#isLeftOut(path)) return false
    if (!this.#hasHadGlobs) return true
    const turn = this.#unwatchedAt(path)
    if (this.#globsAfter(turn).some((glob) => glob.matches(path))) return true
    for (let root = fold(path); ; root = dirname(root)) {
      if ((this.#plain.get(root) ?? 0) > turn) return true
      if (isTop(root)) return false
    }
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
    // No path ends in a slash, so with one the glob would match nothing.
    return isPattern ? new Glob(tidy(path).replace(/\/$/, ''), this.#cwd) : undefined
  }

  #globsAfter(turn: number): Glob[] {
    return [...this.#globs.values()].filter((given) => given.turn > turn).map((given) => given.glob)
  }

  /** The last turn that unwatched it by a glob, or 0. */
  #unwatchedAt(path: string): number {
    let last = 0
    for (const { glob, turn } of this.#unwatched.values()) if (turn > last && glob.matches(path)) last = turn
    return last
  }

  #leaveOut(path: string): void {
    const key = this.#keyOf(path)
    if (!isGlob(withSlashes(path))) return void this.#leftOut.set(key, (other) => isWithin(other, key))
    const [glob, spellings] = [new Glob(tidy(path), this.#cwd), spellingsOf(path, this.#cwd)]
    this.#leftOut.set(key, (other) => glob.matches(other) || spellings.test(withSlashes(this.spell(other))))
  }

  #isLeftOut(path: string): boolean {
    for (const matches of this.#leftOut.values()) if (matches(path)) return true
    return false
  }
}
