// Globs as picomatch reads them with `dot: true`, which is how @parcel/watcher and chokidar 3 use it.

const ANYTHING = '[^\\x00]*'
const NAME_PART = '[^/]*'
const SIGNS = /^!|\*|[\].+)]\?|\[[^\]]+]|{[^}]+}|[@?!+]\(.*\)|\(\?[:!=][^)]+\)|\([^|]+\|[^)]+\)/s
const REPETITIONS: Record<string, string> = { '@': '', '?': '?', '+': '+', '*': '*' }
const CLASSES: Record<string, string> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  ascii: '\\x00-\\x7f',
  blank: ' \\t',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-\\x7e',
  lower: 'a-z',
  print: ' -\\x7e',
  punct: '!-/:-@\\x5b-`\\x7b-\\x7e',
  space: ' \\t-\\r',
  upper: 'A-Z',
  word: 'a-zA-Z0-9_',
  xdigit: 'a-fA-F0-9',
}

/** @internal */
export const escapeExpression = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')

/** @internal Anything else is a path. So is one whose only wildcard is `?`. */
export const isGlob = (text: string): boolean => SIGNS.test(text.replace(/\\./gs, '_'))

/** Punctuation in a class has meanings that differ between the two engines that run these expressions. */
const member = (character: string) =>
  /[!-/:-@[-`{-~]/.test(character) ? `\\x${character.charCodeAt(0).toString(16)}` : character

function translateClass(body: string): string {
  const [negation, members] = body.startsWith('^') ? ['^/', body.slice(1)] : ['', body]
  const translated = members.replace(
    /\[:(\w+):\]|\\?(.)(?:-\\?(.))?/gsu,
    (_all, name?: string, first?: string, last?: string) =>
      name ? (CLASSES[name] ?? '') : member(first!) + (last ? `-${member(last)}` : ''),
  )
  // Routers have folders such as '[id]'.
  const literal = /[-*+?.^${}(|)[\]]/.test(body) ? '' : `|${escapeExpression(`[${body}]`)}`
  return `(?:[${negation}${translated}]${literal})`
}

class Translator {
  readonly #glob: string
  #at = 0
  /** What closes each group that is open. */
  readonly #closers: string[] = []

  constructor(glob: string) {
    this.#glob = glob
  }

  /** Up to the end of the innermost group. */
  sequence(): string {
    let source = ''
    while (this.#at < this.#glob.length && this.#glob[this.#at] !== this.#closers.at(-1)) source += this.#part()
    return source
  }

  #take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at
    const match = sticky.exec(this.#glob)
    if (match) this.#at = sticky.lastIndex
    return match
  }

  /** Undefined if it is never closed. */
  #group(closer: string): string | undefined {
    if (!this.#glob.includes(closer, this.#at)) return undefined
    this.#closers.push(closer)
    const source = this.sequence()
    this.#closers.pop()
    this.#at++
    return source
  }

  /** V8 compiles each expression here at its first use, which takes longer than all else. So few are tried. */
  #part(): string {
    const start = this.#at
    const plain = this.#take(/[\w-]+/y)
    if (plain) return plain[0]
    const source = this.#construct(this.#glob[start])
    if (source !== undefined) return source
    const character = String.fromCodePoint(this.#glob.codePointAt(start)!)
    this.#at = start + character.length
    if (character === '?') return '[^/]'
    const separates = character === '|' || (character === ',' && this.#closers.at(-1) === '}')
    return separates ? '|' : escapeExpression(character)
  }

  #construct(first: string): string | undefined {
    if (first === '\\' || first === '"') return this.#quoted()
    if (first === '{') return this.#braces()
    if (first === '[') return this.#brackets()
    const stars = first === '*' ? this.#stars() : first === '/' ? this.#starsAfterSlash() : undefined
    return stars ?? (this.#glob.startsWith('(', this.#at + Number(first !== '(')) ? this.#parentheses() : undefined)
  }

  #quoted(): string | undefined {
    const text = this.#take(/\\(.)|"([^"]*)"/sy)
    return text ? escapeExpression(text[1] ?? text[2]) : undefined
  }

  #stars(): string | undefined {
    if (this.#glob.startsWith('**', this.#at)) {
      if (this.#take(/^(\*\*\/)+(?!\*\*$)/y)) return `(?:${ANYTHING}/)?`
      if (this.#take(/^(\*\*\/)*\*\*(?=(\.\w+)*$)/y)) return ANYTHING
      if (this.#take(/(?<=^|[/(){,|])\*\*(\/\*\*)*(?=$|[/(){},|])/y)) return ANYTHING
    }
    return this.#take(/\*+(?!\([^?])/y) ? NAME_PART : undefined
  }

  #starsAfterSlash(): string | undefined {
    if (!this.#glob.startsWith('/**', this.#at)) return undefined
    // The folder itself matches too, unless its name ends in a star.
    if (this.#take(/(?<=[^*]|\\\*)(\/\*\*)+(?=\)*$)/y)) return `(?:/${ANYTHING})?`
    if (!this.#take(/(?<=.)(\/\*\*)+\/(?!\*\*$)/sy)) return undefined
    // So does the folder of 'src/**/!(*.js)', since the rest can match nothing.
    return `(?:/${ANYTHING}/|/${/^(\*(?!\()|$)/.test(this.#glob.slice(this.#at)) ? '' : '|$'})`
  }

  #parentheses(): string | undefined {
    const opening = this.#take(/([@?+*!]?)\((?!\?)|\((\?(?::|<?[=!]))/y)
    if (!opening) return undefined
    const [, sign = '', kind = '?:'] = opening
    const start = this.#at
    const body = this.#group(')')
    if (body === undefined) return undefined
    const spelt = this.#glob.slice(start, this.#at - 1)
    const group = sign === '!' ? this.#negation(body, spelt) : `(${kind}${body})${REPETITIONS[sign] ?? ''}`
    return group + this.#quantifier(/[?+](?!\()/y)
  }

  /** Before more of the glob, it refuses what only begins like `body`. */
  #negation(body: string, spelt: string): string {
    const [rest, crosses] = [this.#glob.slice(this.#at), spelt.length > 1 && spelt.includes('/')]
    let end = crosses || /^\)*$/.test(rest) ? '$' : ''
    if (spelt.includes('*') && /^\.[^\\/.]+$/.test(rest)) end = new Translator(rest).sequence()
    return `(?:(?!(?:${body})${end})${crosses ? ANYTHING : NAME_PART})`
  }

  #braces(): string | undefined {
    const range = this.#take(/{(\w+)\.\.(\w+)}/y)
    if (range) return `[${range.slice(1).sort().join('-')}]${this.#quantifier(/\+(?!\()/y)}`
    const hasChoice = /^{([^{}]|{[^{}]*})*,/.test(this.#glob.slice(this.#at))
    const body = this.#take(/{/y) ? this.#group('}') : undefined
    if (body === undefined) return undefined
    return (hasChoice ? `(?:${body})` : `\\{${body}\\}`) + this.#quantifier(/\+(?!\()/y)
  }

  #brackets(): string | undefined {
    const match = this.#take(/\[(\^?]?(?:\[:\w+:]|\\.|[^\]\\])*)]/sy)
    return match?.[1] ? translateClass(match[1]) + this.#quantifier(/\+(?!\()/y) : undefined
  }

  /** As in a regular expression. */
  #quantifier(sticky: RegExp): string {
    return this.#take(sticky)?.[0] ?? ''
  }
}

/** @internal A glob that makes no sense matches nothing. `prefix` is taken as it is. */
export function globExpression(glob: string, prefix = ''): RegExp {
  const [head, bangs] = /^(?:\.\/)?((?:!(?!\())*)(?:\.\/)*/.exec(glob)!
  const source = `${escapeExpression(prefix)}(?:${new Translator(glob.slice(head.length)).sequence()})$`
  try {
    return new RegExp(bangs.length % 2 ? `^(?!${source})` : `^${source}`)
  } catch {
    return /^$/
  }
}

/** @internal For the source of a `globExpression`: one that matches at least as much. */
export function withoutLookarounds(source: string): string {
  if (!['(?=', '(?!', '(?<'].some((opening) => source.includes(opening))) return source
  let depth = 0
  return source.replace(/\\.|\[(?:\\.|[^\]\\])*]|\(\?<?[=!]|./gs, (part) => {
    if (depth === 0 && !part.startsWith('(?')) return part
    if (part[0] === '(') depth++
    return part === ')' && --depth === 0 ? '(?:)' : ''
  })
}
