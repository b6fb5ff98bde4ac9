import { AsyncLocalStorage } from 'node:async_hooks'
import fs from 'node:fs'
import { join } from 'node:path'
import { watch } from 'uvium/watch'
import { onWine, proc, unlessLinux, withoutSymlinks, withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, scratch, test, withoutNamespaces } from '../support/test.mjs'
import {
  announced,
  assertWatched,
  fill,
  keepsWatchedFolders,
  observe,
  SOURCES,
  watchedInodes,
} from '../support/watching.mjs'

const created = (events) => events.map((event) => event.replace('create ', '')).sort()

/** With events only when they are flushed. */
async function listed(t, root, options) {
  const observer = await observe(t, root, { initial: true, debounce: 60_000, ...options })
  return { ...observer, paths: created(await observer.flushed()).filter((path) => path !== '.') }
}

test('events have a type, a path and a kind, in the context of the call to watch', async (t) => {
  const [root, storage, seen] = [fill(scratch(t), { old: '' }), new AsyncLocalStorage(), []]
  const record = (event) => seen.push({ ...event, store: storage.getStore() })
  const { through } = await storage.run(7, () => observe(t, root, {}, record))
  fs.renameSync(join(root, 'old'), join(root, 'new'))
  await through('rename old -> new')
  t.deepEqual(seen, [{ type: 'rename', path: join(root, 'new'), oldPath: join(root, 'old'), kind: 'file', store: 7 }])
})

for (const source of SOURCES) {
  test(
    `${source}: a name that is not UTF-8 comes with its bytes`,
    async (t) => {
      const [root, seen] = [scratch(t), []]
      const folder = Buffer.concat([Buffer.from(`${root}/é`), Buffer.from([0xff])])
      const file = Buffer.concat([folder, Buffer.from('/é')])
      const { through } = await observe(t, root, { source }, (event) => seen.push(event.rawPath))
      fs.mkdirSync(folder)
      await through('create é\ufffd')
      fs.symlinkSync('nowhere', file)
      await through('create é\ufffd/é')
      t.deepEqual(seen, [folder, file])
    },
    { skip: unlessLinux('a name can be any bytes') },
  )

  test(`${source}: reading causes no events`, async (t) => {
    const root = fill(scratch(t), { 'folder/file': 'text' })
    const { through } = await observe(t, root, { source })
    fs.readFileSync(join(root, 'folder/file'))
    fs.readdirSync(root, { recursive: true })
    fs.mkdirSync(join(root, 'last'))
    t.deepEqual(await through('create last'), ['create last'])
  })
}

// A poll holds back a file that has only just changed.
for (const source of SOURCES.filter((kind) => kind !== 'poll')) {
  test(
    `${source}: flush delivers the change that was made just before it`,
    async (t) => {
      const script = async ({ os }, root, kind) => {
        // On one core, the source's thread is often put aside between two flushes.
        os.threadSetaffinity([os.threadGetcpu()])
        const { unlinkSync, writeFileSync } = require('fs')
        const seen = []
        const options = { source: kind, debounce: 60_000 }
        const watcher = await require('uvium/watch').watch(root, options, (events) => seen.push(...events))
        let late = 0
        for (let round = 0; round < 4000; round++) {
          if (round % 2) unlinkSync(`${root}/file`)
          else writeFileSync(`${root}/file`, '')
          await watcher.flush()
          // A look that falls between the file's opening and its closing adds an update.
          const expected = round % 2 ? ['delete'] : ['create', 'create,update']
          if (!expected.includes(`${seen.splice(0).map(({ type }) => type)}`)) late++
        }
        console.log(late)
        await watcher.close()
      }
      t.deepEqual(await linesOf(script, { args: [scratch(t), source] }), ['0'])
    },
    {
      skip:
        (source === 'notify' && unlessLinux('notify can be flushed')) ||
        (source === 'native' && onWine('a change is announced some time after its call')),
    },
  )
}

test('the last matching pattern decides, and an ignored tree takes no watches', async (t) => {
  const root = fill(scratch(t), { 'a.log': '', 'keep.log': '', 'src/b.tmp': '', 'src/c.js': '', 'deps/x/y': '' })
  const { paths, flushed } = await listed(t, root, { ignore: ['*.{log,tmp}', '!keep.*', '/deps'] })
  t.deepEqual(paths, ['keep.log', 'src', 'src/c.js'])
  assertWatched(root, ['src', 'deps', 'deps/x'], ['src'])
  fs.renameSync(join(root, 'a.log'), join(root, 'a.js'))
  fs.renameSync(join(root, 'keep.log'), join(root, 'lost.log'))
  t.deepEqual((await flushed()).sort(), ['create a.js', 'delete keep.log'])
})

test('a filter prunes, and one that throws does not stall the watcher', async (t) => {
  const [root, asked] = [fill(scratch(t), { 'no/inner': '', yes: '' }), []]
  const filter = (path, kind) => (asked.push(`${kind} ${path}`), kind !== 'dir')
  t.deepEqual((await listed(t, root, { filter })).paths, ['yes'])
  t.deepEqual(asked, [`dir ${join(root, 'no')}`, `file ${join(root, 'yes')}`])
  const script = async (_uvium, folder) => {
    process.on('uncaughtException', (error) => console.log(error.message))
    const options = { filter: (_path, kind) => kind === 'dir' && JSON.parse(''), depth: 0, initial: true }
    await (await require('uvium/watch').watch(folder, options, (events) => console.log(events.length))).close()
  }
  t.deepEqual(await linesOf(script, { args: [root] }), ['Unexpected end of JSON input', '2'])
})

test('depth limits what is entered', async (t) => {
  const root = fill(scratch(t), { 'a/b/c/d': '' })
  t.deepEqual((await listed(t, root, { depth: 0 })).paths, ['a'])
  t.deepEqual((await listed(t, root, { depth: 1 })).paths, ['a', 'a/b'])
  assertWatched(root, ['a/b'], [])
})

test(
  'symlinks are followed on request, but not round a cycle',
  async (t) => {
    const base = fill(scratch(t), { 'root/': '', 'other/file': '', single: '' })
    const root = join(base, 'root')
    for (const [link, target] of Object.entries({
      'root/dir': '../other',
      'root/file': '../single',
      'other/up': '../root',
    })) {
      fs.symlinkSync(target, join(base, link))
    }
    t.deepEqual((await listed(t, root)).paths, ['dir', 'file'])
    const { paths, flushed } = await listed(t, root, { followSymlinks: true })
    t.deepEqual(paths, ['dir', 'dir/file', 'dir/up', 'file'])
    fill(base, { 'other/file': 'new', single: 'new' })
    t.deepEqual((await flushed()).sort(), ['update dir/file', 'update file'])
  },
  { skip: withoutSymlinks },
)

test(
  'a folder that a looping link replaces while it is being looked at is no error',
  async (t) => {
    const root = fill(scratch(t), { 'sub/': '' })
    const [sub, errors] = [join(root, 'sub'), []]
    const filter = (_path, kind) => {
      if (kind === 'dir') {
        fs.rmdirSync(sub)
        fs.symlinkSync('sub', sub)
      }
      return true
    }
    const { flushed } = await observe(t, root, { filter, onError: (error) => errors.push(error.code) })
    await flushed()
    t.deepEqual(errors, [])
  },
  { skip: withoutSymlinks },
)

test(
  'debounce merges changes, and leading lets the first one through',
  async (t) => {
    const root = scratch(t)
    const late = await observe(t, root, { debounce: 60_000 })
    const early = await observe(t, root, { debounce: 60_000, leading: true })
    fs.mkdirSync(join(root, 'passing'))
    await early.through('create passing')
    fs.rmdirSync(join(root, 'passing'))
    for (const text of 'abc') fill(root, { file: text })
    t.deepEqual(await late.flushed(), ['create file'])
    t.deepEqual(await early.flushed(), ['delete passing', 'create file'])
  },
  { skip: keepsWatchedFolders },
)

test('awaitWriteFinish holds a file back until it has settled', async (t) => {
  const root = scratch(t)
  const patient = await observe(t, root, { awaitWriteFinish: 60_000 })
  const brief = await observe(t, root, { awaitWriteFinish: 30, debounce: 60_000, leading: true })
  fill(root, { file: 'part' })
  t.deepEqual(await patient.flushed(), [])
  t.deepEqual(await brief.through('create file'), ['create file'])
  fs.rmSync(join(root, 'file'))
  t.deepEqual(await patient.flushed(), [])
})

test('add and unwatch change what is watched, and close frees every watch', async (t) => {
  const root = fill(scratch(t), { 'a/sub/': '', 'b/': '' })
  const before = watchedInodes()
  const { watcher, flushed } = await observe(t, root, { paths: [join(root, 'a')] })
  await watcher.add(join(root, 'b'))
  await watcher.unwatch(join(root, 'a/sub'))
  for (const folder of ['a/1', 'a/sub/2', 'b/3', '4']) fs.mkdirSync(join(root, folder))
  t.deepEqual(created(await flushed()), ['a/1', 'b/3'])
  await watcher.unwatch(join(root, 'b'))
  assertWatched(root, ['b'], [])
  await Promise.all([watcher.close(), watcher.close()])
  t.deepEqual(watchedInodes(), before)
  await t.throwsAsync(watcher.add(root), { code: 'EBADF' })
})

test('adding a path that has just appeared in a watched folder does not hide its creation', async (t) => {
  const root = scratch(t)
  const { watcher, flushed } = await observe(t, root, { debounce: 60_000 })
  fill(root, { 'new/deep/': '' })
  await watcher.add([join(root, 'new/deep'), join(root, 'later')])
  fill(root, { 'later/': '' })
  t.deepEqual(created(await flushed()), ['later', 'new', 'new/deep'])
})

test('a slow consumer gets what has changed overall', async (t) => {
  const root = scratch(t)
  const [watcher, batches] = [await watch(root), []]
  fs.mkdirSync(join(root, 'first'))
  for await (const events of watcher) {
    if (batches.push(events.map(({ type, path }) => `${type} ${path}`)) === 2) break
    for (let index = 0; index < 1000; index++) {
      fill(root, { kept: `${index}`, [index]: '' })
      await fs.promises.rm(join(root, `${index}`))
    }
  }
  t.deepEqual(batches, [[`create ${join(root, 'first')}`], [`create ${join(root, 'kept')}`]])
  t.true(watcher.closed)
})

test('a promise from the callback holds the next batch back', async (t) => {
  const [root, sizes] = [scratch(t), []]
  const done = new Promise((resolve) => {
    const started = watch(root, async (events) => {
      if (sizes.push(events.length) === 2) return resolve(started)
      for (let index = 0; index < 50; index++) await fs.promises.mkdir(join(root, `${index}`))
      await announced()
    })
    started.then(() => fs.mkdirSync(join(root, 'first')))
  })
  await (await done).close()
  t.deepEqual(sizes, [1, 50])
})

test('an abort closes the watcher, and ends iteration with an AbortError', async (t) => {
  const [root, controller] = [scratch(t), new AbortController()]
  const watcher = await watch(root, { signal: controller.signal })
  const next = watcher[Symbol.asyncIterator]().next()
  controller.abort()
  await t.throwsAsync(next, { name: 'AbortError' })
  await t.throwsAsync(watch(root, { signal: controller.signal }), { name: 'AbortError' })
})

test('an unreferenced watcher lets Node exit', async (t) => {
  const script = async (_uvium, root) => console.log((await require('uvium/watch').watch(root)).unref().closed)
  t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['false'])
})

test(
  'an unreadable folder is reported, and the rest goes on',
  async (t) => {
    const root = fill(scratch(t), { 'locked/inner': '', 'open/': '' })
    const script = async (_uvium, folder) => {
      const [files, { watch: start }] = [require('fs'), require('uvium/watch')]
      process.chdir(folder)
      if (process.getuid() === 0) {
        for (const path of ['.', 'locked', 'open']) files.chownSync(path, 65534, 65534)
        process.setuid(65534)
      }
      files.chmodSync('locked', 0)
      const watcher = await start('.', { onError: ({ code, path }) => console.log(code, path) })
      files.mkdirSync('open/new')
      for await (const [{ path }] of watcher) {
        console.log(path)
        if (path.endsWith('inner')) break
        files.chmodSync('locked', 0o700)
      }
    }
    t.deepEqual(await linesOf(script, { args: [root] }), [
      `EACCES ${root}/locked`,
      `${root}/open/new`,
      `${root}/locked/inner`,
    ])
  },
  { skip: withoutUnreadableFiles },
)

test(
  'running out of watches names the setting to raise',
  async (t) => {
    const root = fill(scratch(t), Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`${index}/`, ''])))
    const script = async (_uvium, folder, limit) => {
      // The limit of this process's own user namespace.
      require('fs').writeFileSync(limit, '20')
      for (const source of ['native', 'notify']) {
        await require('uvium/watch')
          .watch(folder, { source })
          .catch((error) => console.log(error.message))
      }
    }
    const lines = await linesOf(script, {
      args: [root, proc.path('sys/user/max_inotify_watches')],
      command: 'unshare',
      flags: ['-r', process.execPath],
    })
    t.is(lines.filter((line) => /^ENOSPC: .*fs\.inotify\.max_user_watches/.test(line)).length, 2)
  },
  { skip: withoutNamespaces },
)

test(
  'of several calls of add, those that ran out of watches reject',
  async (t) => {
    const big = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`big/${index}/`, '']))
    const root = fill(scratch(t), { ...big, 'first/file': '', file: '' })
    const script = async (_uvium, folder, limit) => {
      require('fs').writeFileSync(limit, '20')
      const watcher = await require('uvium/watch').watch([], { filter: () => true }, () => {})
      const calls = ['first', 'file', 'big'].map((name) => watcher.add(`${folder}/${name}`))
      for (const { reason } of (await Promise.allSettled(calls)).slice(1)) console.log(reason?.code ?? 'watched')
      await watcher.close()
    }
    const args = [root, proc.path('sys/user/max_inotify_watches')]
    const lines = await linesOf(script, { args, command: 'unshare', flags: ['-r', process.execPath] })
    t.deepEqual(lines, ['watched', 'ENOSPC'])
  },
  { skip: withoutNamespaces },
)

test('bad arguments are refused by name', async (t) => {
  const root = scratch(t)
  for (const [options, message] of [
    [{ depth: -1 }, /options\.depth/],
    [{ debounce: NaN }, /options\.debounce/],
    [{ ignore: 'x' }, /options\.ignore/],
    [{ ignore: ['[a'] }, /\[a/],
    [{ source: 'magic' }, /options\.source/],
  ]) {
    await t.throwsAsync(watch(root, options), { message })
  }
  await t.throwsAsync(watch([root, 'a\0b']), { message: /paths\[1]/ })
})
