import { once } from 'node:events'
import fs from 'node:fs'
import { join } from 'node:path'
import Watchpack from 'uvium/watchpack'
import { isLinux, onWindows, withoutBirthTimes, withoutSymlinks } from '../support/platform.mjs'
import { isPortable, linesOf, scratch, test } from '../support/test.mjs'
import { assertWatched, fill, keepsWatchedFolders, observe, slashed } from '../support/watching.mjs'

const LONG_AGO = new Date('2020-02-02T02:02:02.123Z')
/** Linux's `stat` has no birth time and gives the change time for it, so a folder that changed is reported as new. */
const isBirthAChange = isLinux && isPortable

/** Files that were last written long ago. */
function oldTree(t, files) {
  const root = fill(scratch(t), files)
  for (const name of Object.keys(files)) fs.utimesSync(join(root, name), LONG_AGO, LONG_AGO)
  return root
}

/** `until` waits for so many events, and returns them as text. */
async function started(t, cwd, watched, options) {
  const [watcher, seen] = [new Watchpack({ cwd, aggregateTimeout: 60_000, ...options }), []]
  let wake
  const note = (event) => (seen.push(slashed(event)), wake?.())
  t.context.after(() => watcher.close())
  watcher
    .on('change', (path, _time, _why, kind) => note(`${kind} ${path}`))
    .on('remove', (path) => note(`remove ${path}`))
  watcher.watch(watched)
  await once(watcher, 'ready')
  async function until(count) {
    while (seen.length < count) await new Promise((resolve) => (wake = resolve))
    return seen.splice(0).sort()
  }
  return { watcher, until }
}

for (const poll of [false, 5]) {
  test(`files, directories and missing paths are aggregated${poll ? ', by polling' : ''}`, async (t) => {
    const root = fill(scratch(t), { a: '1', b: '1', beside: '1', 'src/deep/c': '1', 'src/d': '1' })
    const watched = { files: ['a', 'b'], directories: ['src'], missing: ['not/yet'] }
    const { watcher, until } = await started(t, root, watched, { poll })
    for (const name of ['a', 'beside', 'src/deep/c']) fs.appendFileSync(join(root, name), '2')
    for (const name of ['b', 'src/d']) fs.unlinkSync(join(root, name))
    fill(root, { 'not/yet/inside/': '' })
    t.deepEqual(await until(5), ['add not/yet', 'change a', 'change src/deep/c', 'remove b', 'unlink src/d'])
    watcher.aggregateTimeout = 1
    fill(root, { 'src/new/': '' })
    const [changes, removals] = await once(watcher, 'aggregated')
    t.deepEqual([[...changes].map(slashed).sort(), removals], [['a', 'not/yet', 'src'], new Set(['b'])])
  })
}

test('what has changed since startTime is reported, and an absent file once', async (t) => {
  const root = oldTree(t, { old: '', new: '', 'src/old': '', 'src/new': '' })
  const startTime = Date.now()
  fill(root, { new: '1', 'src/new': '1' })
  const watched = { files: ['old', 'new', 'gone'], directories: ['src'], missing: ['absent'] }
  t.deepEqual(await (await started(t, root, { ...watched, startTime })).until(0), [
    'add new',
    'add src/new',
    'remove gone',
  ])
  t.deepEqual(await (await started(t, root, { ...watched, startTime })).until(0), [
    'change new',
    'change src',
    'remove gone',
  ])
  t.deepEqual(await (await started(t, root, { ...watched, startTime: Date.now() + 2001 })).until(0), [])
})

test('a directory that is gone is reported although it is also among the missing', async (t) => {
  const watched = { directories: ['gone'], missing: ['gone'], startTime: Date.now() }
  t.deepEqual(await (await started(t, scratch(t), watched)).until(1), ['remove gone'])
})

/** Returns once it is later than any time that the files so far may have. */
function startOfBuild() {
  for (const end = Date.now() + 12; Date.now() < end;);
  return Date.now()
}

test(
  'what is older, and was moved to a new dependency during a build, has changed',
  async (t) => {
    const names = [
      'entry',
      'moved',
      'same',
      'lib/a',
      'src/deep/moved',
      'src/deep/same',
      'spare/1',
      'spare/2',
      'spare/lib/a',
    ]
    const root = oldTree(t, Object.fromEntries(names.map((name) => [name, ''])))
    const first = await started(t, root, { files: ['entry'] })
    const startTime = startOfBuild()
    const moves = { 'spare/1': 'moved', 'spare/2': 'src/deep/moved', lib: 'gone', 'spare/lib': 'lib' }
    for (const [from, to] of Object.entries(moves)) fs.renameSync(join(root, from), join(root, to))
    const watched = { files: ['entry', 'moved', 'same', 'lib/a'], directories: ['src'], startTime }
    const second = await started(t, root, watched)
    first.watcher.close()
    const folders = isBirthAChange ? ['add-dir src/deep'] : []
    t.deepEqual(await second.until(0), ['add lib/a', 'add moved', 'add src/deep/moved', ...folders])
    t.true(second.watcher.getTimes()[join(root, 'moved')] >= startTime)
    t.deepEqual(await (await started(t, root, { ...watched, startTime: startOfBuild() })).until(0), [])
  },
  { skip: withoutBirthTimes },
)

test(
  'a folder that was moved onto the way during a build is noticed although its entries changed too',
  async (t) => {
    const names = ['src/entry', 'src/same', 'deps/busy/same', 'lib/deep/a', 'spare/deep/a']
    const root = oldTree(t, Object.fromEntries(names.map((name) => [name, ''])))
    await started(t, root, { files: ['src/entry'] })
    const startTime = startOfBuild()
    fs.renameSync(join(root, 'lib'), join(root, 'gone'))
    fs.renameSync(join(root, 'spare'), join(root, 'lib'))
    fill(root, { 'lib/new': '', 'src/new': '', 'deps/busy/new': '' })
    const second = await started(t, root, { files: ['src/same', 'deps/busy/same', 'lib/deep/a'], startTime })
    t.deepEqual(await second.until(0), ['add lib/deep/a'])
  },
  { skip: withoutBirthTimes },
)

test(
  'a folder that was moved during a build is noticed on the way that a link takes',
  async (t) => {
    const root = oldTree(t, { entry: '', 'store/pkg/a': '', 'spare/pkg/a': '' })
    fs.symlinkSync('store/pkg', join(root, 'pkg'))
    fs.symlinkSync('store/pkg/a', join(root, 'a'))
    const options = { followSymlinks: true }
    await started(t, root, { files: ['entry'] }, options)
    const startTime = startOfBuild()
    fs.renameSync(join(root, 'store'), join(root, 'gone'))
    fs.renameSync(join(root, 'spare'), join(root, 'store'))
    const second = await started(t, root, { files: ['a', 'pkg/a'], startTime }, options)
    t.deepEqual(await second.until(0), ['add a', 'add pkg/a'])
  },
  { skip: withoutSymlinks },
)

test(
  'a folder that was moved to a missing path during a build, and then filled, has come',
  async (t) => {
    const root = oldTree(t, { entry: '', 'staged/a': '', 'src/a': '' })
    await started(t, root, { files: ['entry'], directories: ['src'] })
    const startTime = startOfBuild()
    fs.renameSync(join(root, 'staged'), join(root, 'package'))
    fill(root, { 'package/b': '', 'src/b': '' })
    const second = await started(t, root, { files: ['src/a'], missing: ['package'], startTime })
    t.deepEqual(await second.until(0), ['add package'])
  },
  { skip: withoutBirthTimes },
)

test(
  'a link that lost its target during the build that first needed it has changed',
  async (t) => {
    const root = oldTree(t, { entry: '', 'store/a': '', 'quiet/': '' })
    fs.symlinkSync('store/a', join(root, 'link'))
    fs.symlinkSync('quiet/never', join(root, 'dangling'))
    const options = { followSymlinks: true }
    await started(t, root, { files: ['entry'] }, options)
    const startTime = startOfBuild()
    fs.rmSync(join(root, 'store'), { recursive: true })
    const second = await started(t, root, { files: ['link', 'dangling'], startTime }, options)
    t.deepEqual(await second.until(0), ['add link'])
  },
  { skip: withoutSymlinks },
)

test(
  'a directory that lost a file during the build that first needed it has changed',
  async (t) => {
    const root = oldTree(t, { entry: '', 'new/deep/a': '', 'src/inner/a': '', 'same/a': '' })
    const first = await started(t, root, { files: ['entry'], directories: ['src'] })
    const startTime = startOfBuild()
    for (const name of ['new/deep/a', 'src/inner/a']) fs.unlinkSync(join(root, name))
    await first.until(1)
    const second = await started(t, root, { directories: ['new', 'src/inner', 'same'], startTime })
    t.deepEqual(await second.until(0), [isBirthAChange ? 'add-dir new/deep' : 'change new', 'change src/inner'])
  },
  { skip: withoutBirthTimes },
)

test('what was dated back before a first watch has not changed', async (t) => {
  const startTime = Date.now()
  const root = oldTree(t, { generated: '', 'src/generated': '' })
  t.deepEqual(await (await started(t, root, { files: ['generated'], directories: ['src'], startTime })).until(0), [])
})

test('time info covers files, directories and what is missing, and follows changes during a pause', async (t) => {
  const root = oldTree(t, { a: '', 'src/sub/b': '' })
  const { watcher } = await started(t, root, { files: ['a'], directories: ['src'], missing: ['absent'] })
  const [files, directories] = [new Map(), new Map()]
  watcher.collectTimeInfoEntries(files, directories)
  const old = { safeTime: +LONG_AGO + 10, timestamp: +LONG_AGO, accuracy: 10 }
  t.deepEqual(
    ['a', 'src/sub/b', 'src/sub', 'absent'].map((name) => files.get(join(root, name))),
    [old, old, {}, null],
  )
  t.deepEqual(directories.get(join(root, 'src/sub')), { safeTime: old.safeTime })

  const [other, before] = [await started(t, root, { directories: ['src'] }), Date.now()]
  watcher.pause()
  fs.unlinkSync(join(root, 'src/sub/b'))
  await other.until(1)
  t.deepEqual(watcher.getAggregated(), { changes: new Set(['src']), removals: new Set() })
  t.true(watcher.getTimes()[join(root, 'src')] >= before)
  t.false(watcher.getTimeInfoEntries().has(join(root, 'src/sub/b')))
})

test('a new access time is no change, but another file with the same times is', async (t) => {
  const root = oldTree(t, { read: '', replaced: '', spare: '' })
  const { until } = await started(t, root, { files: ['read', 'replaced'] })
  fs.utimesSync(join(root, 'read'), new Date(), LONG_AGO)
  fs.renameSync(join(root, 'spare'), join(root, 'replaced'))
  t.deepEqual(await until(1), ['change replaced'])
})

test(
  'a link that comes to lead to another file with the same times has changed',
  async (t) => {
    const root = oldTree(t, { 'v1/file': '', 'v2/file': '' })
    fs.symlinkSync('v1/file', join(root, 'link'))
    const { until } = await started(t, root, { files: ['link'] }, { followSymlinks: true })
    fs.symlinkSync('v2/file', join(root, 'next'))
    fs.renameSync(join(root, 'next'), join(root, 'link'))
    t.deepEqual(await until(1), ['change link'])
  },
  { skip: withoutSymlinks },
)

test('ignored folders, and those that are no longer wanted, take no watch', async (t) => {
  const names = ['src/deps/x', 'src/cache', 'src/tmp', 'src/kept', 'other']
  const root = fill(scratch(t), Object.fromEntries(names.map((name) => [`${name}/file`, ''])))
  const ignored = ['**/dep{s,x}', /CACHE/i, (path) => path.endsWith(join('src', 'tmp'))]
  const { watcher } = await started(t, root, { directories: ['src', 'src/kept', 'other'] }, { ignored })
  assertWatched(root, names, ['src/kept', 'other'])
  await once(watcher.remove('src'), 'ready')
  await once(watcher.remove('other'), 'ready')
  await once(watcher.add('src'), 'ready')
  assertWatched(root, names, ['src/kept'])
  t.deepEqual(watcher.getWatched().directories.map(slashed), ['src/kept', 'src'])
  t.deepEqual(
    Object.keys(watcher.getTimes()).sort(),
    ['src', 'src/kept', 'src/kept/file'].map((name) => join(root, name)),
  )
  await once(watcher.add({ files: ['\0virtual', 'other/file'] }), 'ready')
  t.deepEqual(watcher.getWatched().files.map(slashed), ['other/file'])
  t.throws(() => new Watchpack({ ignored: 1 }), { message: /ignored/ })
})

test('ignoreInitial: false lists what is there, to a depth, and persistent: false lets Node exit', async (t) => {
  const script = (_uvium, cwd) => {
    const watcher = new (require('uvium/watchpack'))({ cwd, ignoreInitial: false, depth: 0, persistent: false })
    watcher.on('change', (path, _time, _why, kind) => console.log(kind, path)).watch('src')
  }
  const root = fill(scratch(t), { 'src/a': '', 'src/sub/b': '' })
  t.deepEqual((await linesOf(script, { args: [root] })).map(slashed), ['add-dir src', 'add src/a', 'add-dir src/sub'])
})

test(
  'a link to a folder changes when it is retargeted, also while paths below it are watched',
  async (t) => {
    for (const followSymlinks of [false, true]) {
      const root = fill(scratch(t), { 'one/': '', 'two/': '' })
      fs.symlinkSync('one', join(root, 'link'))
      const { watcher, until } = await started(t, root, { files: ['link'], missing: ['link/x'] }, { followSymlinks })
      const before = Date.now()
      fs.symlinkSync('two', join(root, 'next'))
      fs.renameSync(join(root, 'next'), join(root, 'link'))
      t.deepEqual(await until(1), ['change link'])
      t.true(watcher.getTimeInfoEntries().get(join(root, 'link')).safeTime >= before)
    }
  },
  { skip: withoutSymlinks || onWindows('a link to a folder cannot be renamed over') },
)

test('plugins can announce changes through the private members that they use', async (t) => {
  const root = fill(scratch(t), { 'src/': '' })
  const [folder, virtual] = [join(root, 'src'), join(root, 'virtual.js')]
  const { watcher, until } = await started(t, root, { missing: [virtual] })
  const [{ watcher: ofFile }] = watcher.fileWatchers.values()
  t.like(ofFile, { path: virtual, directoryWatcher: {} })
  ofFile.emit('change', 1, null)
  watcher._onChange(folder, 1, join(folder, 'new.ts'), 'rename')
  watcher._onRemove(folder, join(folder, 'old.ts'), 'rename')
  t.deepEqual(await until(3), ['change src/new.ts', 'change virtual.js', 'remove src/old.ts'])
  t.deepEqual(watcher.getAggregated(), { changes: new Set(['virtual.js']), removals: new Set(['src']) })
  watcher.watch({ missing: ['a', 'b'] })
  t.is(watcher.fileWatchers.size, 2)
})

test('what is below a relative directory is named relatively', async (t) => {
  const script = async (_uvium, root) => {
    const { once } = require('node:events')
    process.chdir(root)
    const watcher = new (require('uvium/watchpack'))()
    watcher.watch({ directories: ['./src'] })
    await once(watcher, 'ready')
    require('node:fs').appendFileSync('src/a/file', '2')
    console.log((await once(watcher, 'change'))[0])
    console.log([...watcher.getTimeInfoEntries().keys()].sort().join())
    watcher.close()
  }
  const lines = await linesOf(script, { args: [fill(scratch(t), { 'src/a/file': '1' })] })
  t.deepEqual(lines.map(slashed), ['src/a/file', './src,src/a,src/a/file'])
})

test('a file that is dated 1970 goes by its change time', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const path = join(root, 'file')
  fs.utimesSync(path, 0, 0)
  const { watcher, until } = await started(t, root, { files: ['file'] })
  t.is(watcher.getTimeInfoEntries().get(path).timestamp, Math.round(fs.statSync(path).ctimeMs))
  fs.appendFileSync(path, '2')
  fs.utimesSync(path, 0, 0)
  t.deepEqual(await until(1), ['change file'])
})

test('without a startTime, what changes right after watch returns is reported', async (t) => {
  const root = oldTree(t, { file: '1', gone: '1', same: '1', 'src/a': '1', 'src/b': '1' })
  const [watcher, seen] = [new Watchpack({ cwd: root, ignored: /log$/, aggregateTimeout: 60_000 }), new Set()]
  t.context.after(() => watcher.close())
  watcher.on('change', (path) => seen.add(slashed(path))).on('remove', (path) => seen.add(`remove ${path}`))
  watcher.watch({ directories: ['src'] })
  watcher.watch({})
  watcher.watch({ files: ['file', 'gone', 'same'], missing: ['new'], directories: ['src'] })
  for (const name of ['file', 'src/a']) fs.appendFileSync(join(root, name), '2')
  fs.unlinkSync(join(root, 'gone'))
  for (const name of ['new', 'src/a.log']) fs.mkdirSync(join(root, name))
  while (seen.size < 4) await new Promise((resolve) => watcher.once('change', resolve).once('remove', resolve))
  t.deepEqual([...seen].sort(), ['file', 'new', 'remove gone', 'src/a'])
})

test(
  'a link to an old file that was made since the startTime of a first watch is a change',
  async (t) => {
    const [root, startTime] = [oldTree(t, { old: '1' }), Date.now()]
    fs.symlinkSync('old', join(root, 'link'))
    const { until } = await started(t, root, { files: ['link', 'old'], startTime }, { followSymlinks: true })
    t.deepEqual(await until(1), ['add link'])
  },
  { skip: withoutSymlinks },
)

test('a listener that throws at one change still hears of the others from before the crawl', async (t) => {
  const script = (_uvium, root) => {
    const { appendFileSync } = require('node:fs')
    const [watcher, thrown] = [new (require('uvium/watchpack'))({ cwd: root }), new Set()]
    process.on('uncaughtException', ({ message }) => {
      if (thrown.add(message).size < 3) return
      console.log([...thrown].sort().join())
      watcher.close()
    })
    watcher.on('change', (path) => {
      throw new Error(path)
    })
    watcher.watch({ files: ['a', 'b', 'c'] })
    for (const name of 'abc') appendFileSync(`${root}/${name}`, '2')
  }
  const root = oldTree(t, { a: '1', b: '1', c: '1' })
  t.deepEqual(await linesOf(script, { args: [root] }), ['a,b,c'])
})

test(
  'the times below a linked directory are dropped with it, though a directory above it stays',
  async (t) => {
    const root = oldTree(t, { 'src/own': '1', 'target/file': '1' })
    fs.symlinkSync(join(root, 'target'), join(root, 'src/link'))
    const first = await started(t, root, { directories: ['src', 'src/link'] })
    const { watcher, until } = await started(t, root, { directories: ['src'], files: ['src/link/file'] })
    first.watcher.close()
    // This one's crawl comes after the first one's release.
    await started(t, root, { directories: ['other'] })
    fs.appendFileSync(join(root, 'target/file'), '2')
    t.deepEqual(await until(1), ['change src/link/file'])
    const infos = [...watcher.getTimeInfoEntries()].filter(([path]) => slashed(path).endsWith('src/link/file'))
    t.deepEqual(
      infos.map(([, { timestamp }]) => timestamp),
      [Math.round(fs.statSync(join(root, 'target/file')).mtimeMs)],
    )
  },
  { skip: withoutSymlinks },
)

test('by polling, a file and the directory that it is in are aggregated together, with its new time', async (t) => {
  const root = oldTree(t, { 'src/file': '1' })
  const [path, watched] = [join(root, 'src/file'), { files: ['src/file'], directories: ['src'] }]
  const { watcher } = await started(t, root, watched, { poll: 60_000, aggregateTimeout: 1 })
  // This takes the part of the directories' poll, which cannot be made to come first.
  const { through } = await observe(t, root, { source: 'poll' })
  fs.appendFileSync(path, '2')
  await through('update src/file')
  watcher._onChange(join(root, 'src'), Date.now(), path, 'change')
  const [changes] = await once(watcher, 'aggregated')
  t.deepEqual([...changes].map(slashed).sort(), ['src', 'src/file'])
  t.is(watcher.getTimeInfoEntries().get(path).timestamp, Math.round(fs.statSync(path).mtimeMs))
})

test("'aggregated' waits for the end of the crawl", async (t) => {
  const names = Array.from({ length: 1500 }, (_, at) => `modules/${at}/file`)
  const root = oldTree(t, Object.fromEntries([...names, 'src/file'].map((name) => [name, '1'])))
  const watcher = new Watchpack({ cwd: root, aggregateTimeout: 0 })
  t.context.after(() => watcher.close())
  const startTime = Date.now() - 1000
  fill(root, { 'src/file': '2' })
  watcher.watch({ files: [...names, 'src/file'], directories: ['src'], startTime })
  const [changes] = await once(watcher, 'aggregated')
  t.deepEqual([...changes].map(slashed).sort(), ['src', 'src/file'])
})

test(
  'a directory that was made anew, and empty, during a build has changed',
  async (t) => {
    const root = oldTree(t, { 'made/file': '1' })
    const before = await started(t, root, { directories: ['made'] })
    fs.rmSync(join(root, 'made'), { recursive: true })
    await before.until(2)
    const startTime = Date.now()
    fs.mkdirSync(join(root, 'made'))
    await before.until(1)
    const { watcher } = await started(t, root, { directories: ['made'], startTime })
    t.deepEqual([...watcher.getAggregated().changes], ['made'])
  },
  { skip: keepsWatchedFolders },
)

test("by polling, a directory that changes between any two looks does not hold 'aggregated' up", async (t) => {
  const root = oldTree(t, { file: '1', 'src/file': '1' })
  const watched = { files: ['file'], directories: ['src'] }
  const { watcher } = await started(t, root, watched, { poll: 60_000, aggregateTimeout: 1 })
  let count = 0
  watcher.on('change', () => count < 50 && fs.mkdirSync(join(root, `src/${count++}`)))
  watcher._onChange(join(root, 'file'), Date.now(), join(root, 'file'), 'change')
  await once(watcher, 'aggregated')
  t.is(count, 2)
})
