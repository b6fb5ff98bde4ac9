// The `ignore` option of `fs.watch`.
import { basename, matchesGlob } from 'node:path'
import { types } from 'node:util'
import { invalidType, invalidValue } from '../../arguments/errors.js'

type Matcher = (filename: string) => boolean

/** Innermost braces with a comma. They may hold a range. */
const CHOICE = /(?<!\$)\{((?:[^{},]|\{[^{},]*})*(?:,(?:[^{},]|\{[^{},]*})*)+)}/

/** Spells out as many braces as it takes for each glob to have a slash in all of its alternatives, or in none. */
function splitBySlash(glob: string): string[] {
  const choice = CHOICE.exec(glob)
  if (!choice || !glob.includes('/') || /^[^{]*\/|\/[^}]*$/.test(glob)) return [glob]
  const [before, after] = [glob.slice(0, choice.index), glob.slice(choice.index + choice[0].length)]
  return choice[1].split(',').flatMap((alternative) => splitBySlash(before + alternative + after))
}

function readMatcher(matcher: unknown, name: string): Matcher {
  if (typeof matcher === 'function') return matcher as Matcher
  if (types.isRegExp(matcher)) return (filename) => matcher.test(filename)
  if (typeof matcher !== 'string') {
    throw invalidType(name, 'of type string or function or an instance of RegExp', matcher)
  }
  if (!matcher) throw invalidValue(name, matcher, 'must be a non-empty string')
  const globs = splitBySlash(matcher)
  return (filename) => globs.some((glob) => matchesGlob(glob.includes('/') ? filename : basename(filename), glob))
}

export function readIgnored(ignore: unknown): Matcher {
  const matchers = Array.isArray(ignore)
    ? ignore.map((matcher, index) => readMatcher(matcher, `options.ignore[${index}]`))
    : [ignore ?? []].flat().map((matcher) => readMatcher(matcher, 'options.ignore'))
  return (name) => matchers.some((matches) => matches(name))
}
