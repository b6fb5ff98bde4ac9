import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, join } from 'node:path'
import { withoutFetch } from './support/platform.mjs'
import { root, runNode, scratch, test } from './support/test.mjs'
import { fill, slashed } from './support/watching.mjs'

const read = (path) => readFileSync(join(root, path), 'utf8')
const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
const addon = Object.keys(createRequire(import.meta.url).cache).find((path) => path.endsWith('.node'))
/** Copied, since Windows may refuse a link. */
const INSTALLED = ['package.json', 'index.js', 'dist', basename(addon)]

for (const page of pages.filter((name) => name.endsWith('.md'))) {
  for (const [index, [, code]] of [...read(page).matchAll(/^```js\n([^]*?)^```/gm)].entries()) {
    test(
      `${page}: sample ${index + 1} runs to its end, and prints what it says`,
      async (t) => {
        const cwd = fill(scratch(t), { 'package.json': '{}', 'src/': '', 'sample.mjs': code })
        for (const name of INSTALLED)
          cpSync(join(root, name), join(cwd, 'node_modules/uvium', name), { recursive: true })
        const preload = /^\/\/ node (--import \S+)/.exec(code)?.[1].split(' ') ?? []
        const { stdout, ...ending } = await runNode([...preload, 'sample.mjs'], { cwd })
        t.deepEqual(ending, { code: 0, signal: null, stderr: '' })
        for (const [, line] of code.matchAll(/\/\/ → (.*)/g)) t.true(slashed(stdout).split('\n').includes(line), stdout)
      },
      { skip: code.includes('fetch(') && withoutFetch },
    )
  }
}
