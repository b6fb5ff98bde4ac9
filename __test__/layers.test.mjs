// The crates' layers, as docs/architecture.md describes them.
import { readdirSync, readFileSync } from 'node:fs'
import { join, sep } from 'node:path'
import { root, test } from './support/test.mjs'

/** Each file's name, and its code without comments and unit tests. */
function sourcesOf(crate) {
  const folder = join(root, 'crates', crate, 'src')
  const read = (name) => readFileSync(join(folder, name), 'utf8').split('#[cfg(test)]')[0]
  return readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.rs'))
    .map((name) => [name.replaceAll(sep, '/'), read(name).replace(/\/\/.*/g, '')])
}

const core = sourcesOf('uvium')
const moduleOf = (name) => /^\w+/.exec(name)[0]

/** For each module at the top of the core crate, the others that it names, also through what the crate re-exports. */
function importsOfModules() {
  const imports = new Map(core.map(([name]) => [moduleOf(name), new Set()]))
  const homes = new Map()
  const code = new Map(core)
  for (const [, home, names] of code.get('lib.rs').matchAll(/use (\w+)(::[^;]+);/g)) {
    const listed = names === '::*' ? code.get(`${home}/mod.rs`) : names
    for (const [, name] of listed.matchAll(/(\w+)(?=[,};]|$)/g)) if (!imports.has(name)) homes.set(name, home)
  }
  for (const [name, text] of core) {
    for (const [, one, several] of text.matchAll(/(?<!\$)crate::(?:(\w+)|\{([^;]+)\};)/g)) {
      for (const used of one ? [one] : several.match(/(?<![\w:])\w+/g)) {
        const home = homes.get(used) ?? used
        if (imports.has(home) && home !== moduleOf(name)) imports.get(moduleOf(name)).add(home)
      }
    }
  }
  return imports
}

test('nothing above sys holds a condition on the platform, or names what only one has', (t) => {
  const PLATFORM = /\bcfg!?\(|\bos::(unix|fd|windows)\b|\b(libc|rustix|nix|windows_sys|socket2|mio)::/
  const above = [...core, ...sourcesOf('uvium-napi'), ...sourcesOf('uvium-http')].filter(
    ([name]) => moduleOf(name) !== 'sys',
  )
  t.true(above.length > 100)
  t.deepEqual(
    above.flatMap(([name, text]) => text.match(PLATFORM)?.[0].concat(` in ${name}`) ?? []),
    [],
  )
})

test('sys imports nothing from above, and no modules import each other in a circle', (t) => {
  const imports = importsOfModules()
  t.deepEqual([...imports.get('sys')], [])
  t.true(imports.get('handles').has('event_loop'))
  // Peels off the modules that need none of those that are left.
  const isBottom = ([, used]) => ![...used].some((name) => imports.has(name))
  for (let bottom; (bottom = [...imports].find(isBottom));) imports.delete(bottom[0])
  t.deepEqual(imports, new Map())
})
