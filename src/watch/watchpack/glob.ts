// watchpack's own kind of glob. webpack takes the expressions apart again, so their very spelling is API.

const FOLDERS = '((?:[^/]*\\/)*)'
const FOLDERS_OR_END = '((?:[^/]*(?:\\/|$))*)'
const PARTS = /(?<=^|\/)\*{2,}(?:\/|$)|\*+|\\[[\]\\]|./gs

function translate(glob: string, hasGroups: boolean): string {
  let [source, depth, isInClass] = ['', 0, false]
  for (const { 0: part, index } of glob.matchAll(PARTS)) {
    const [next, groups] = [glob[index + part.length], hasGroups && !isInClass]
    if (
      part[0] === '*' &&
      part.length > 1 &&
      (index === 0 || glob[index - 1] === '/') &&
      (!next || part.endsWith('/'))
    ) {
      const mayEnd = hasGroups && (next === '{' || (depth > 0 && ',}'.includes(next)))
      if (next && source.endsWith(FOLDERS)) source = source.slice(0, -FOLDERS.length)
      source += next ? (mayEnd ? FOLDERS_OR_END : FOLDERS) : '([\\s\\S]*)'
    } else if (part[0] === '*') {
      source += '([^/]*)'
    } else if (part === '?') {
      source += '.'
    } else if (groups && (part === '{' || part === '}' || (part === ',' && depth > 0))) {
      depth = Math.max(0, depth + Number(part === '{') - Number(part === '}'))
      source += { '{': '(', '}': ')', ',': '|' }[part]
    } else if (hasGroups && /[[\]\\]/.test(part)) {
      if (part === '[' || part === ']') isInClass = part === '['
      source += part
    } else {
      source += part.replace(/[/$^+.()=!|,{}[\]\\]/g, '\\$&')
    }
  }
  return source
}

/** The source of an expression for `glob`, without anchors. Brackets and braces that do not pair up are plain text. */
export function globToRegExp(glob: string): string {
  if (typeof glob !== 'string') throw new TypeError('Expected a string')
  const source = translate(glob, true)
  try {
    RegExp(source)
    return source
  } catch {
    return translate(glob, false)
  }
}
