// A root inside another changes nothing about what the outer one reports.
import fs from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { watch } from 'uvium/watch'
import { withoutSymlinks } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'
import { attempt, fill, holds, keepsWatchedFolders, observe, SOURCES } from '../support/watching.mjs'

const LINKS = { skip: withoutSymlinks || keepsWatchedFolders }
const remove = (path) => fs.rmSync(path, { recursive: true, force: true })

/** Each path with its kind, as a new watcher finds them. */
async function listed(roots, options) {
  const kinds = new Map()
  const watcher = await watch(roots, { ...options, initial: true }, (events) => {
    for (const { path, kind } of events) kinds.set(path, kind)
  })
  await watcher.close()
  return kinds
}

const PATH = fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/'))
const CHANGES = {
  fill: (path) => fill(path, { log: 'x' }),
  remove,
  folder: (path) => (remove(path), fill(path, { 'a/log': 'x' })),
  link: (path, root) => (remove(path), fs.symlinkSync(join(root, '../outside'), path)),
  hide: (_path, root) => fill(root, { '.gitignore': 'log' }),
  show: (_path, root) => fill(root, { '.gitignore': 'other' }),
}
const STEP = fc.tuple(fc.constantFrom('add', 'add', 'flush', ...Object.keys(CHANGES)), PATH)

for (const source of SOURCES) {
  test(
    `${source}: inner roots swallow no change of a link or of what git ignores`,
    async (t) => {
      const replays = fc.asyncProperty(fc.array(STEP, { size: 'max', maxLength: 10 }), async (steps) => {
        const files = { 'root/.git/HEAD': 'ref: refs/heads/main\n', 'root/a/a/log': '1', 'root/b/log': '1' }
        const root = join(fill(scratch(t), { ...files, 'root/.git/objects/': '', 'root/.git/refs/': '' }), 'root')
        fill(root, { '../outside/a/log': '1' })
        const options = { source, gitignore: true, renames: false, debounce: 60_000, interval: 60_000 }
        const [replayed, roots] = [await listed(root, options), [root]]
        const { watcher } = await observe(t, root, options, ({ type, path, kind }) =>
          type === 'delete' ? replayed.delete(path) : replayed.set(path, kind),
        )
        for (const [name, below] of steps) {
          const path = join(root, below)
          if (name === 'add') await watcher.add((roots.push(path), path))
          else if (name === 'flush') await watcher.flush()
          else attempt(() => CHANGES[name](path, root))
        }
        const [outer, all] = [await listed(root, options), await listed(roots, options)]
        // A link that becomes a root is followed from then on, and what it leads to is that root's starting tree.
        const isInnerRoot = (path) => roots.indexOf(path) > 0
        const faults = () => [
          ...[...outer].filter(([path, kind]) => !isInnerRoot(path) && replayed.get(path) !== kind),
          ...[...replayed].filter(([path]) => !all.has(path)),
        ]
        // A poll holds a fresh file back for a moment.
        for (const limit = Date.now() + 5000; faults().length > 0 && Date.now() < limit;) await watcher.flush()
        await watcher.close()
        t.deepEqual(faults(), [], JSON.stringify(steps))
      })
      await holds(replays, 40)
    },
    LINKS,
  )

  test(
    `${source}: a link on the way to an inner root stays a link, also once that is gone`,
    async (t) => {
      const root = fill(scratch(t), { 'outer/': '', 'target/inner/': '', 'target/beside/old': '' })
      const [outer, inner] = ['outer', 'outer/link/inner'].map((path) => join(root, path))
      fs.symlinkSync(join(root, 'target'), join(outer, 'link'))
      const kinds = []
      const { watcher, flushed } = await observe(t, outer, { source, paths: [outer, inner] }, (e) => kinds.push(e.kind))
      fill(root, { 'target/beside/new/': '', 'target/inner/new/': '' })
      t.deepEqual(await flushed(), ['create link/inner/new'])
      await watcher.unwatch(inner)
      fill(root, { 'target/later/': '' })
      t.deepEqual(await flushed(), [])
      fs.unlinkSync(join(outer, 'link'))
      t.deepEqual(await flushed(), ['delete link'])
      t.deepEqual(kinds, ['dir', 'link'])
    },
    LINKS,
  )

  test(
    `${source}: a link on the way to an inner root has the events of a link, and a filter takes it for one`,
    async (t) => {
      const root = fill(scratch(t), { 'outer/': '', 'one/inner/': '', 'two/inner/': '' })
      const [outer, link] = ['outer', 'outer/link'].map((path) => join(root, path))
      const point = (target) => (
        fs.symlinkSync(join(root, target), `${outer}.new`),
        fs.renameSync(`${outer}.new`, link)
      )
      point('one')
      const options = { source, initial: true, debounce: 20, interval: 20, filter: (_path, kind) => kind !== 'dir' }
      const { watcher, flushed, through } = await observe(t, outer, options)
      t.deepEqual(await flushed(), ['create .', 'create link'])
      point('two')
      await watcher.add(join(link, 'inner'))
      t.deepEqual(new Set(await through('update link')), new Set(['create link/inner', 'update link']))
      await flushed()
      fs.renameSync(join(root, 'two'), join(root, 'three'))
      t.deepEqual(await through('delete link/inner'), ['delete link/inner'])
      point('three')
      await through('create link/inner')
      fs.renameSync(join(root, 'three'), join(root, 'four'))
      point('four')
      t.true((await through('update link')).includes('update link'))
      fs.unlinkSync(link)
      t.is((await through('delete link')).at(-1), 'delete link')
    },
    LINKS,
  )

  test(`${source}: a filter decides on a folder that leads to an inner root`, async (t) => {
    const root = fill(scratch(t), { 'refused/inner/': '', 'refused/beside/': '' })
    const options = { source, filter: (path) => !path.endsWith('refused'), paths: [root, join(root, 'refused/inner')] }
    const { flushed } = await observe(t, root, options)
    fill(root, { 'refused/beside/new/': '', 'refused/inner/new/': '', 'refused/new/': '' })
    t.deepEqual(await flushed(), ['create refused/inner/new'])
  })

  test(
    `${source}: a folder that comes to be ignored while it leads to an inner root is deleted when it goes`,
    async (t) => {
      const root = fill(join(scratch(t), 'root'), { 'made/inner/': '', 'made/beside/': '', '.gitignore': 'none' })
      const { through } = await observe(t, root, { source, gitignore: true, paths: [root, join(root, 'made/inner')] })
      const after = async (last) => (await through(last)).filter((event) => !event.endsWith('.gitignore'))
      const ignore = (text) => (
        fill(root, { '../rules': text }),
        fs.renameSync(`${root}/../rules`, `${root}/.gitignore`)
      )
      ignore('made')
      t.deepEqual(await after('delete made/beside'), ['delete made/beside'])
      ignore('none')
      t.deepEqual(await after('create made/beside'), ['create made/beside'])
      ignore('made')
      await after('delete made/beside')
      remove(join(root, 'made'))
      t.deepEqual(await after('delete made'), ['delete made/inner', 'delete made'])
    },
    { skip: keepsWatchedFolders },
  )
}
