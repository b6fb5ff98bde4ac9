import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { root, runNode, scratch, test } from './support/test.mjs'
import { fill } from './support/watching.mjs'

const read = (path) => readFileSync(join(root, path), 'utf8')
const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]

for (const page of pages.filter((name) => name.endsWith('.md'))) {
  for (const [index, [, code]] of [...read(page).matchAll(/^```js\n([^]*?)^```/gm)].entries()) {
    test(`${page}: sample ${index + 1} runs to its end, and prints what it says`, async (t) => {
      const cwd = fill(scratch(t), { 'package.json': '{}', 'src/': '', 'sample.mjs': code })
      mkdirSync(join(cwd, 'node_modules'))
      symlinkSync(root, join(cwd, 'node_modules/uvium'))
      const preload = /^\/\/ node (--import \S+)/.exec(code)?.[1].split(' ') ?? []
      const { stdout, ...ending } = await runNode([...preload, 'sample.mjs'], { cwd })
      t.deepEqual(ending, { code: 0, signal: null, stderr: '' })
      for (const [, line] of code.matchAll(/\/\/ → (.*)/g)) t.true(stdout.split('\n').includes(line), stdout)
    })
  }
}
