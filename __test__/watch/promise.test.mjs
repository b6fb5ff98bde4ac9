// Once changes stop, replaying the events over the starting tree gives the tree on disk.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { isLinux, proc, unlessLinux, withoutSymlinks, withoutUnreadableFiles } from '../support/platform.mjs'
import { isPortable, linesOf, scratch, test } from '../support/test.mjs'
import {
  assertWatched,
  attempt,
  fill,
  holds,
  insist,
  keepsWatchedFolders,
  mirror,
  observe,
  SOURCES,
  whileStopped,
} from '../support/watching.mjs'

const remove = (path) => fs.rmSync(path, { recursive: true, force: true })
const REMOVES_FOLDERS = { skip: (source) => source !== 'poll' && keepsWatchedFolders }

/** Declares the test for each source. `at` gives paths below the root, which has a folder 'outside' beside it. */
function everywhere(title, files, body, { skip } = {}) {
  for (const source of SOURCES) {
    test(
      `${source}: ${title}`,
      async (t) => {
        const root = fill(join(fill(scratch(t), { 'outside/': '' }), 'root'), files)
        const at = (path) => join(root, path)
        const move = (from, to) => insist(() => fs.renameSync(at(from), at(to)))
        await body(t, { root, at, move, source, start: (path = '.') => mirror(t, at(path), { source }) })
      },
      { skip: skip?.(source) },
    )
  }
}

everywhere('nested folders that are filled at once', { './': '' }, async (t, { root, start }) => {
  const { converged } = await start()
  for (let index = 0; index < 30; index++) fill(root, { [`a${index}/b/c/d/e/file`]: 'first' })
  await converged()
  fill(root, { 'a7/b/c/d/e/file': 'second' })
  t.true((await converged()).includes('update a7/b/c/d/e/file'))
})

everywhere('a tree moved in, renamed, and moved out', { './': '' }, async (t, { root, at, move, source, start }) => {
  fill(at('../outside'), { 'tree/deep/file': '1' })
  const { converged } = await start()
  move('../outside/tree', 'tree')
  await converged()
  move('tree', 'renamed')
  const events = await converged()
  if (source === 'native') t.deepEqual(events, ['rename tree -> renamed'])
  fill(root, { 'renamed/deep/file': '2' })
  await converged()
  move('renamed', '../outside/gone')
  await converged()
  fill(root, { '../outside/gone/deep/new': '', last: '' })
  t.deepEqual(
    (await converged()).filter((event) => !event.endsWith('last')),
    [],
  )
})

everywhere('interleaved renames', { a: '1', b: '2', 'c/f': '3', 'd/f': '4' }, async (_t, { root, move, start }) => {
  const { converged } = await start()
  for (let round = 0; round < 3; round++) {
    for (const step of ['a x', 'c y', 'b a', 'd c', 'x b', 'y d', 'c d/c', 'd/c c']) move(...step.split(' '))
    await converged()
  }
  fill(root, { 'c/new': '5', 'd/new': '6' })
  await converged()
})

everywhere(
  'a file replaced by a folder, and back',
  { name: 'file' },
  async (_t, { root, at, start }) => {
    const { converged } = await start()
    for (const files of [{ 'name/inner': 'x' }, { name: 'again' }]) {
      insist(() => remove(at('name')))
      insist(() => fill(root, files))
      await converged()
    }
  },
  REMOVES_FOLDERS,
)

everywhere('a full kernel queue', { same: '', changed: '1', 'old/file': '' }, async (t, { root, start }) => {
  const { converged } = await start()
  const capacity = isLinux ? Number(proc.read('sys/fs/inotify/max_queued_events')) : 16_384
  whileStopped(
    (files, folder, count) => {
      process.chdir(folder)
      const noisy = ['one', 'two'].map((name) => files.openSync(name, 'w'))
      for (let index = 0; index <= count; index++) files.writeSync(noisy[index % 2], 'x')
      files.rmSync('old', { recursive: true })
      files.mkdirSync('new/deep', { recursive: true })
      files.writeFileSync('changed', '2')
    },
    root,
    capacity,
  )
  t.false((await converged()).includes('update same'))
  fill(root, { 'new/deep/later': '' })
  await converged()
})

for (const [title, watched] of Object.entries({ 'in a folder': '.', 'of a single watched file': 'file' })) {
  everywhere(`atomic saves ${title}`, { file: 'start' }, async (_t, { root, move, start }) => {
    const { converged } = await start(watched)
    for (let save = 0; save < 10; save++) {
      fill(root, { '.file.tmp': `save ${save}` })
      if (save % 2) move('file', 'file~')
      move('.file.tmp', 'file')
      if (save % 3 === 0) await converged()
    }
  })
}

everywhere('a last write right after another', { file: '00' }, async (_t, { root, start }) => {
  const { converged } = await start()
  for (let value = 10; value < 50; value++) {
    fill(root, { file: `${value}` })
    await converged()
  }
})

everywhere(
  'a root that is deleted and made again',
  { 'a/b': '' },
  async (_t, { root, start }) => {
    const { converged } = await start()
    for (let round = 0; round < 4; round++) {
      // On Windows a removed folder keeps its name while the watcher is looking at it.
      insist(() => {
        remove(root)
        if (fs.existsSync(root)) throw Object.assign(new Error(`${root} is still there`), { code: 'EBUSY' })
      })
      if (round % 2) await converged()
      insist(() => fill(root, { [`a/${round}`]: '' }))
      await converged()
    }
  },
  REMOVES_FOLDERS,
)

everywhere('a root that does not exist yet', {}, async (t, { root, start }) => {
  const { converged } = await start('not/yet')
  fill(root, { 'not/beside': '', 'not/yet/sub/': '' })
  t.deepEqual(await converged(), ['create .', 'create sub'])
})

everywhere(
  'files that vanish during the crawl',
  { './': '' },
  async (t, { root, at, source }) => {
    const files = Object.fromEntries(Array.from({ length: 1500 }, (_, index) => [`tree/${index % 150}/${index}`, '']))
    const { converged, watcher } = await mirror(t, root, { source, onError: (error) => t.fail(error.message) })
    fill(at('../outside'), files)
    const script = () => {
      fs.renameSync('../outside/tree', 'tree')
      for (const name of fs.readdirSync('tree'))
        if (name % 10 < 8) fs.rmSync(`tree/${name}`, { recursive: true, maxRetries: 20, retryDelay: 5 })
    }
    t.deepEqual(await once(spawn(process.execPath, ['-e', `(${script})()`], { cwd: root }), 'close'), [0, null])
    await watcher.flush()
    await converged()
  },
  REMOVES_FOLDERS,
)

everywhere('overlapping watchers, closed in any order', { 'a/b/': '' }, async (_t, { root, start }) => {
  let serial = 0
  for (const order of ['012', '021', '102', '120', '201', '210']) {
    const open = new Map(Object.entries([await start(), await start('a'), await start()]))
    for (const index of order) {
      fill(root, { 'a/b/file': `${serial++}` })
      for (const { converged } of open.values()) await converged()
      await open.get(index).watcher.close()
      open.delete(index)
    }
  }
})

everywhere('a write through one of three hard links', { 'a/file': '1', 'b/': '' }, async (t, { root, at, start }) => {
  fs.linkSync(at('a/file'), at('b/old'))
  const { converged } = await start()
  fs.linkSync(at('a/file'), at('b/new'))
  for (const through of ['a/file', 'b/new', 'b/old']) {
    await converged()
    fill(root, { [through]: through })
  }
  t.true((await converged()).includes('update a/file'))
  whileStopped((files, path) => (files.writeFileSync(path, 'last'), files.unlinkSync(path)), at('b/old'))
  await converged()
})

const name = fc.constantFrom('a', 'b', 'c')
const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join('/'))
const CHANGES = {
  write: (at, target, _other, text) => fs.writeFileSync(at(target), text),
  append: (at, target, _other, text) => fs.appendFileSync(at(target), text),
  nest: (at, target, other, text) => fill(at(target), { [other]: text }),
  remove: (at, target) => (keepsWatchedFolders ? fs.unlinkSync : remove)(at(target)),
  move: (at, target, other) => fs.renameSync(at(target), at(other)),
  moveOut: (at, target, other) => fs.renameSync(at(target), at(`../${other[0]}`)),
  moveIn: (at, target, other) => fs.renameSync(at(`../${other[0]}`), at(target)),
  link: (at, target, _other, text) => withoutSymlinks || fs.symlinkSync(text, at(target)),
  recreate: (at, target) => target === 'a' && !keepsWatchedFolders && (remove(at('.')), fs.mkdirSync(at('.'))),
}
const WITH_HARD_LINKS = {
  ...CHANGES,
  linkIn: (at, target, other) => fs.linkSync(at(`../shared/${other[0]}`), at(target)),
  writeOutside: (at, _target, other, text) => fs.writeFileSync(at(`../shared/${other[0]}`), text),
}

/** `favoured` kinds of change come more often. */
async function convergesUnder(t, changes, favoured, options) {
  const change = fc.tuple(fc.constantFrom(...Object.keys(changes), ...favoured), path, path)
  const bursts = fc.array(fc.array(change, { minLength: 1, maxLength: 12 }), { minLength: 1, maxLength: 6 })
  let serial = 0
  const property = fc.asyncProperty(bursts, async (plan) => {
    const root = fill(join(scratch(t), 'root'), { 'a/a/a': 'x', 'a/b': 'y', 'b/c/': '' })
    if (options.hardLinks) {
      fill(join(root, '../shared'), { a: '', b: '', c: '' })
      fs.linkSync(join(root, '../shared/a'), join(root, 'b/a'))
    }
    const { converged, watcher } = await mirror(t, root, options)
    for (const burst of plan) {
      for (const [kind, target, other] of burst) {
        attempt(() => changes[kind]((below) => join(root, below), target, other, `v${serial++}`))
      }
      await converged()
    }
    await watcher.close()
  })
  await holds(property, 60)
}

for (const source of SOURCES) {
  test(`${source}: random bursts of changes`, (t) => convergesUnder(t, CHANGES, ['move', 'move', 'nest'], { source }))

  test(
    `${source}: with hardLinks, random bursts of changes that are also made through links outside the tree`,
    (t) =>
      convergesUnder(t, WITH_HARD_LINKS, ['move', 'linkIn', 'linkIn', 'writeOutside'], { source, hardLinks: true }),
    { skip: unlessLinux('a watch is of a file, not of a path') },
  )
}

test(
  'with hardLinks, a file has a watch of its own just while it has several links, also through a move',
  async (t) => {
    const root = fill(scratch(t), { 'tree/lone': '1', outside: '1' })
    fs.linkSync(join(root, 'outside'), join(root, 'tree/linked'))
    fs.utimesSync(join(root, 'outside'), 1, 1)
    const { flushed, through } = await observe(t, join(root, 'tree'), { hardLinks: true })
    assertWatched(root, ['tree/linked', 'tree/lone'], ['tree/linked'])
    // notify tells of a file's own notice under its name too, which makes it an update.
    for (const change of isPortable ? [] : [fs.linkSync, (_, path) => fs.unlinkSync(path)]) {
      change(join(root, 'outside'), join(root, 'third'))
      t.deepEqual(await flushed(), [])
    }
    const moveAndWrite = (files, top) => {
      files.renameSync(`${top}/tree/linked`, `${top}/tree/moved`)
      files.writeFileSync(`${top}/outside`, '2')
    }
    whileStopped(moveAndWrite, root)
    t.deepEqual(await through('update moved'), ['rename linked -> moved', 'update moved'])
    fs.unlinkSync(join(root, 'outside'))
    t.deepEqual(await through('update moved'), ['update moved'])
    // That may have been a second update for the write.
    await flushed()
    assertWatched(root, ['tree/moved', 'tree/lone'], [])
  },
  { skip: unlessLinux('a watch is of a file, not of a path') },
)

for (const source of SOURCES) {
  test(
    `${source}: writes through a name that is gone are reported under the link that took its place`,
    async (t) => {
      const root = fill(scratch(t), { other: 'untouched' })
      const { converged } = await mirror(t, root, { source })
      const fd = fs.openSync(join(root, 'draft'), 'w')
      t.context.after(() => fs.closeSync(fd))
      fs.linkSync(join(root, 'draft'), join(root, 'final'))
      fs.unlinkSync(join(root, 'draft'))
      await converged()
      for (let round = 0; round < 5; round++) {
        fs.writeSync(fd, `${round}`, 0)
        t.false((await converged()).includes('update other'))
      }
    },
    { skip: unlessLinux('inotify tells of them') },
  )
}

test(
  'a file that cannot have the watch of its own that it needs still settles, and is then looked at',
  async (t) => {
    const root = fill(scratch(t), { 'tree/': '', source: '1' })
    const script = async (_uvium, folder) => {
      const files = require('node:fs')
      const { watch } = require('uvium/watch')
      const fd = files.openSync(`${folder}/source`, 'a')
      files.chmodSync(`${folder}/tree`, 0o777)
      files.fchmodSync(fd, 0)
      files.linkSync(`${folder}/source`, `${folder}/link`)
      files.chmodSync(folder, 0o777)
      const watcher = await watch(`${folder}/tree`, { hardLinks: true, awaitWriteFinish: 5, interval: 5 })
      process.seteuid(process.geteuid() || 65534)
      files.renameSync(`${folder}/link`, `${folder}/tree/file`)
      for await (const [{ type }] of watcher) {
        console.log(type)
        if (type === 'update') break
        files.writeSync(fd, '2')
      }
    }
    t.deepEqual(await linesOf(script, { args: [root] }), ['create', 'update'])
  },
  { skip: unlessLinux('a watch is of a file, not of a path') || withoutUnreadableFiles },
)
