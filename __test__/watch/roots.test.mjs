// Roots that come and go while the tree changes.
import fs from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { watch } from 'uvium/watch'
import { withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'
import { attempt, fill, holds, keepsWatchedFolders, mirror, observe, SOURCES } from '../support/watching.mjs'

const PATH = fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/'))
const CHANGES = {
  write: (path) => fs.appendFileSync(path, 'x'),
  make: (path) => fs.mkdirSync(path, { recursive: true }),
  remove: (path) => fs.rmSync(path, { recursive: true }),
}
const STEP = fc.tuple(fc.constantFrom('add', ...Object.keys(CHANGES)), PATH)

for (const source of SOURCES) {
  test(
    `${source}: adding a path inside a root swallows no change`,
    async (t) => {
      const replays = fc.asyncProperty(fc.array(STEP, { size: 'max', maxLength: 12 }), async (steps) => {
        const root = fill(scratch(t), { 'a/a/a': '1', 'a/b': '1', 'b/a': '1' })
        const { watcher, converged } = await mirror(t, root, { source, debounce: 5, renames: false })
        const adds = []
        for (const [name, path] of steps) {
          if (name === 'add') adds.push(watcher.add(join(root, path)))
          else attempt(() => CHANGES[name](join(root, path)))
        }
        await Promise.all(adds)
        await converged()
        await watcher.close()
      })
      await holds(replays, 30)
    },
    { skip: keepsWatchedFolders },
  )
}

/** The roots at first, what then happens on disk, the call that follows at once, and the event that it must not swallow. */
const RACES = [
  [['.'], (root) => fill(root, { 'new/file': '1' }), ['unwatch', 'new/other'], 'create new/file'],
  [['new/a'], (root) => fill(root, { 'new/a': '1' }), ['add', 'new/b'], 'create new/a'],
  [['new/a'], (root) => fill(root, { 'new/a': '1' }), ['add', 'new'], 'create new/a'],
  [['old/file'], (root) => fs.rmSync(join(root, 'old'), { recursive: true }), ['add', 'old'], 'delete old/file'],
  [['.'], (root) => fill(root, { 'old/new': '1' }), ['add', 'old'], 'create old/new'],
]

for (const source of SOURCES) {
  test(
    `${source}: a change under an earlier root survives a call that changes the roots`,
    async (t) => {
      for (const [roots, change, [method, target], event] of RACES) {
        const root = fill(scratch(t), { 'old/file': '1' })
        const options = {
          source,
          debounce: 20,
          interval: 20,
          gitignore: true,
          paths: roots.map((name) => join(root, name)),
        }
        const { watcher, through } = await observe(t, root, options)
        change(root)
        await watcher[method](join(root, target))
        t.true((await through(event)).includes(event), `${event} after ${method} ${target}`)
        await watcher.close()
      }
    },
    { skip: keepsWatchedFolders },
  )
}

test('what a new root brings out of the ignored is no change', async (t) => {
  const root = fill(scratch(t), { 'part/dist/file': '1' })
  const { watcher, flushed } = await observe(t, root, { ignore: ['part/dist'] })
  await watcher.add(join(root, 'part'))
  t.deepEqual(await flushed(), [])
})

test('a part that was unwatched comes back with its root', async (t) => {
  const root = fill(scratch(t), { 'part/file': '1' })
  const { watcher, flushed } = await observe(t, root)
  await watcher.unwatch(join(root, 'part'))
  await watcher.unwatch(root)
  await watcher.add(root)
  fs.mkdirSync(join(root, 'part/new'))
  t.deepEqual(await flushed(), ['create part/new'])
})

test(
  'files from before their root was added are not taken for changed',
  async (t) => {
    const root = scratch(t)
    const { watcher, through, flushed } = await observe(t, root, { paths: [] })
    await watcher.add(fill(root, { 'old/file': '1' }))
    fs.renameSync(join(root, 'old'), join(root, 'new'))
    t.deepEqual([...(await through('rename old -> new')), ...(await flushed())], ['rename old -> new'])
  },
  { skip: keepsWatchedFolders },
)

test(
  'a filter is asked about the new paths in a folder that has moved',
  async (t) => {
    const root = fill(scratch(t), { 'old/file': '1' })
    const { through } = await observe(t, root, { filter: (path) => path !== join(root, 'new/file') })
    fs.renameSync(join(root, 'old'), join(root, 'new'))
    t.deepEqual(await through('delete new/file'), ['rename old -> new', 'delete new/file'])
  },
  { skip: keepsWatchedFolders },
)

test('calls of add that wait for the watcher are carried out in one crawl', async (t) => {
  const names = Array.from({ length: 50 }, (_, at) => `${at}`)
  const root = fill(scratch(t), Object.fromEntries(names.map((name) => [`${name}/file`, ''])))
  const batches = []
  // The filter holds the first crawl up until all the calls have been made.
  const watcher = await watch([], { initial: true, filter: () => true }, (events) => batches.push(events))
  t.context.after(() => watcher.close())
  const calls = names.map((name) => watcher.add(join(root, name)))
  await Promise.all([...calls, watcher.unwatch(join(root, '0')), watcher.add(join(root, '0/file'))])
  t.true(batches.length <= 3)
  t.is(batches.flat().length, 101)
})

test("poll: adding a path swallows no folder that has taken a refused file's place", async (t) => {
  const [root, seen] = [fill(scratch(t), { 'a/b': '' }), []]
  const options = { source: 'poll', interval: 60_000, filter: (_path, kind) => kind === 'dir' }
  const watcher = await watch(root, options, (events) => void seen.push(...events))
  t.context.after(() => watcher.close())
  fs.rmSync(join(root, 'a/b'))
  fs.mkdirSync(join(root, 'a/b'))
  await watcher.add(join(root, 'a'))
  await watcher.flush()
  t.deepEqual(seen, [{ type: 'create', path: join(root, 'a/b'), kind: 'dir' }])
})

test(
  'what is unwatched below a folder that cannot be entered has not been deleted',
  async (t) => {
    const script = async (_uvium, folder) => {
      const [files, { watch }] = [require('fs'), require('uvium/watch')]
      if (process.getuid() === 0) {
        files.chownSync(folder, 65534, 65534)
        process.setuid(65534)
      }
      const watcher = await watch(folder, { source: 'poll', interval: 1, onError() {} })
      files.chmodSync(folder, 0)
      await watcher.unwatch(`${folder}/a`)
      files.chmodSync(folder, 0o700)
      files.mkdirSync(`${folder}/last`)
      for await (const events of watcher) {
        console.log(events.map(({ type, path }) => `${type} ${path}`).join())
        break
      }
    }
    const root = fill(scratch(t), { 'a/file': '' })
    t.deepEqual(await linesOf(script, { args: [root] }), [`create ${root}/last`])
  },
  { skip: withoutUnreadableFiles },
)
