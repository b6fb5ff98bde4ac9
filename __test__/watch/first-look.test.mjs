// A crawl without events takes a short way with plain files. It must arrive at the same tree.
import fs from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { watch } from 'uvium/watch'
import { scratch, test } from '../support/test.mjs'
import { announced, fill, holds, insist } from '../support/watching.mjs'

const folder = fc.array(fc.constantFrom('a', 'b', 'é'), { maxLength: 3 })
const file = fc
  .tuple(folder, fc.constantFrom('x', 'x.log', 'a long name of more than 22 bytes'))
  .map((parts) => parts.flat().join('/'))
const pattern = fc.constantFrom('*.log', '!b/*.log', '/a/x', 'a/**/x', 'a/b/', '/*/*/x*', 'b/**', '!x')
const options = fc.record({
  ignore: fc.array(pattern, { maxLength: 3 }),
  depth: fc.constantFrom(undefined, undefined, 1, 2),
})

test('a watcher knows the same files whether or not it has reported them at its start', async (t) => {
  const agrees = async (files, settings) => {
    const root = fill(scratch(t), Object.fromEntries(files.map((name) => [name, ''])))
    const [created, deleted] = [[], []]
    const note = (paths, wanted) => (events) =>
      paths.push(...events.filter(({ type, kind }) => type === wanted && kind === 'file').map(({ path }) => path))
    await (await watch(root, { ...settings, initial: true }, note(created, 'create'))).close()
    const watcher = await watch(root, settings, note(deleted, 'delete'))
    try {
      for (const name of files) insist(() => fs.unlinkSync(join(root, name)))
      await announced()
      await watcher.flush()
    } finally {
      await watcher.close()
    }
    t.deepEqual(deleted.sort(), created.sort())
    if (settings.ignore.length === 0 && !settings.depth) t.is(deleted.length, files.length)
  }
  await holds(fc.asyncProperty(fc.uniqueArray(file, { minLength: 4, maxLength: 20 }), options, agrees), 60)
})
