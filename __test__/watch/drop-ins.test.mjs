import { once } from 'node:events'
import fs from 'node:fs'
import { join, relative } from 'node:path'
import chokidar from 'uvium/chokidar'
import chokidar3 from 'uvium/chokidar3'
import parcel from 'uvium/parcel-watcher'
import { onWindows, unlessLinux, withoutBirthTimes, withoutSymlinks } from '../support/platform.mjs'
import { calledBack, linesOf, scratch, test } from '../support/test.mjs'
import { assertWatched, fill, insist, keepsWatchedFolders, slashed } from '../support/watching.mjs'

async function started(t, cwd, options, paths = '.', library = chokidar) {
  const [watcher, seen] = [library.watch(paths, { cwd, ...options }), []]
  t.context.after(() => watcher.close())
  await once(
    watcher.on('all', (event, path) => seen.push(`${event} ${slashed(path)}`)),
    'ready',
  )
  return { watcher, seen }
}

for (const usePolling of [false, true]) {
  test(`chokidar: the five events${usePolling ? ', by polling' : ''}`, async (t) => {
    const root = fill(scratch(t), { 'sub/file': '1' })
    const { watcher, seen } = await started(t, root, { usePolling, interval: 5 })
    t.deepEqual(seen.splice(0), ['addDir ', 'addDir sub', 'add sub/file'])
    t.deepEqual(watcher.getWatched().sub, ['file'])
    fs.appendFileSync(join(root, 'sub/file'), '2')
    const [, stats] = await once(watcher, 'change')
    t.is(stats.size, 2)
    fs.renameSync(join(root, 'sub'), join(scratch(t), 'gone'))
    await once(watcher, 'unlinkDir')
    t.deepEqual(seen, ['change sub/file', 'unlink sub/file', 'unlinkDir sub'])
  })
}

test(
  'chokidar3: a write through a hard link outside the tree is a change, also of a file that is a root',
  async (t) => {
    const root = fill(scratch(t), { source: '1', 'tree/sub/': '' })
    for (const name of ['tree/sub/linked', 'single']) fs.linkSync(join(root, 'source'), join(root, name))
    const { watcher, seen } = await started(t, root, { ignoreInitial: true }, ['tree', 'single'], chokidar3)
    fs.appendFileSync(join(root, 'source'), '2')
    await new Promise((resolve) => watcher.on('change', () => seen.length > 0 && resolve()))
    t.deepEqual(seen.sort(), ['change single', 'change tree/sub/linked'])
  },
  { skip: unlessLinux('a watch is of a file, not of a path') },
)

test('chokidar: ignored takes paths, expressions, functions and objects', async (t) => {
  const root = fill(scratch(t), { 'a/x': '', 'b.log': '', big: 'long', 'c/x': '', 'd/x': '', kept: '', 'kept~': '' })
  const ignored = [
    'a',
    /\.log$/,
    (_path, stats) => stats?.isFile() && stats.size > 0,
    { path: 'c', recursive: true },
    /d\/x$/,
  ]
  t.deepEqual((await started(t, root, { ignored })).seen, ['addDir ', 'addDir d', 'add kept'])
})

test('chokidar: a root below an ignored folder is watched, unless that is recursive or of version 3', async (t) => {
  const root = fill(scratch(t), { 'deps/linked/x': '', 'deps/other/x': '', own: '' })
  const files = async (ignored, library) =>
    (await started(t, root, { ignored }, ['.', 'deps/linked'], library)).seen
      .filter((line) => line.startsWith('add '))
      .sort()
  for (const ignored of ['deps', { path: 'deps' }, /deps$/])
    t.deepEqual(await files(ignored), ['add deps/linked/x', 'add own'])
  t.deepEqual(await files({ path: 'deps', recursive: true }), ['add own'])
  t.deepEqual(await files('deps', chokidar3), ['add own'])
})

test(
  'chokidar: a dangling link is not reported',
  async (t) => {
    const root = scratch(t)
    fs.symlinkSync('nowhere', join(root, 'link'))
    const { watcher, seen } = await started(t, root, { atomic: false })
    fs.rmSync(join(root, 'link'))
    fill(root, { 'last/': '' })
    await once(watcher, 'addDir')
    t.deepEqual(seen, ['addDir ', 'addDir last'])
  },
  { skip: withoutSymlinks },
)

test('chokidar: a file that is deleted and written again has changed', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const { watcher, seen } = await started(t, root, { ignoreInitial: true, atomic: 60_000 })
  fs.rmSync(join(root, 'file'))
  await once(watcher, 'raw')
  fill(root, { file: '2' })
  await once(watcher, 'all')
  t.deepEqual(seen, ['change file'])
})

test('chokidar: a deletion that is held back comes before that of its folder, and no sooner', async (t) => {
  const root = fill(scratch(t), { 'sub/deep/file': '1', subtle: '1' })
  const { watcher, seen } = await started(
    t,
    root,
    { ignoreInitial: true, atomic: 60_000 },
    ['sub*', '**/file'],
    chokidar3,
  )
  fs.rmSync(join(root, 'subtle'))
  await once(watcher, 'raw')
  fs.renameSync(join(root, 'sub'), join(scratch(t), 'gone'))
  await once(watcher, 'unlinkDir')
  t.deepEqual(seen, ['unlink sub/deep/file', 'unlinkDir sub'])
})

test('chokidar: unwatch takes effect at once, and add undoes it', async (t) => {
  const root = fill(scratch(t), { 'a/': '', 'b/': '' })
  const { watcher, seen } = await started(t, root, { ignoreInitial: true })
  watcher.unwatch('a')
  fill(root, { 'a/one/': '', 'b/two/': '' })
  await once(watcher, 'addDir')
  t.deepEqual(seen, ['addDir b/two'])
  await watcher.close()
  t.throws(() => watcher.add('a'), { message: /closed/ })
  t.throws(() => chokidar.watch([1]), { instanceOf: TypeError })
})

test('chokidar: relative paths stay relative, and persistent: false lets Node exit', async (t) => {
  const script = (_uvium, root) => {
    const { watch } = require('uvium/chokidar')
    process.chdir(root)
    watch('./sub', { persistent: false }).on('add', (path) => console.log(path))
  }
  t.deepEqual(await linesOf(script, { args: [fill(scratch(t), { 'sub/file': '' })] }), [join('sub', 'file')])
})

test('chokidar: add does not take changes that are on their way for initial ones', async (t) => {
  const root = fill(scratch(t), { old: '1' })
  const { watcher, seen } = await started(t, root, { ignoreInitial: true })
  fill(root, { 'new/': '' })
  fs.appendFileSync(join(root, 'old'), '2')
  watcher.add('new')
  while (seen.length < 2) await once(watcher, 'all')
  t.deepEqual(seen.sort(), ['addDir new', 'change old'])
})

test('chokidar: a file that stays empty is reported', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const { watcher } = await started(t, root, { ignoreInitial: true })
  fill(root, { file: '' })
  t.like(await once(watcher, 'change'), ['file', { size: 0 }])
})

test('chokidar: a glob gets a warning that names the entry for it', async (t) => {
  const script = (_uvium, cwd) => {
    process.on('warning', ({ message }) => console.log(message.split(' ').at(-1)))
    require('uvium/chokidar').watch(['*.js', '{a,b}'], { cwd, persistent: false })
  }
  t.deepEqual(await linesOf(script, { args: [fill(scratch(t), { '{a,b}': '' })] }), ['uvium/chokidar3'])
})

const SOURCE_TREE = {
  'a.js': '',
  'a.css': '',
  'lib/b.js': '',
  'lib/b.test.js': '',
  'deps/x/c.js': '',
  '[id]/d.css': '',
}
const filesOf = (events) => events.flatMap((event) => event.match(/(?<=^add ).*/) ?? []).sort()

test('chokidar 3: paths and ignored take globs', async (t) => {
  const root = fill(scratch(t), SOURCE_TREE)
  for (const [paths, options, expected] of [
    ['*.{js,css}', {}, ['a.css', 'a.js']],
    [['**/*.js', '!**/*.test.js'], { ignored: 'deps' }, ['a.js', 'lib/b.js']],
    [['*/*/?.js', '[id]'], {}, ['[id]/d.css', 'deps/x/c.js']],
    ['.', { ignored: ['**/*.{js,css}', '!lib/b.js'] }, ['lib/b.js']],
    [join(root, 'lib/!(*.test).js'), {}, ['lib/b.js']],
    ['*.js', { disableGlobbing: true }, []],
  ]) {
    t.deepEqual(filesOf((await started(t, root, options, paths, chokidar3)).seen), expected, `${paths}`)
  }
})

test('chokidar 3: a glob that leaves out is matched against the path as it is spelt, but never against . or ..', async (t) => {
  const root = fill(scratch(t), {
    'here/.dot': '',
    'here/a.js': '',
    'here/sub/b.css': '',
    'there/c.js': '',
    'there/d.css': '',
  })
  const cases = [
    ['.', { ignored: '**/.*' }, 'a.js b.css'],
    ['**/*.js', { ignored: '.*' }, 'a.js'],
    ['.', { ignored: ['**/*.*', '!**/*.js'] }, 'a.js'],
    ['.', { cwd: '.', ignored: '**/sub/**' }, '.dot a.js'],
    ['../there', { ignored: '**/*.css' }, 'c.js d.css'],
    ['../there', { ignored: '../**/*.css' }, 'c.js'],
    ['../there', { cwd: join(root, 'here'), ignored: '../there/*.css' }, 'c.js'],
    [[join(root, 'there'), '!**/*.css'], {}, 'c.js'],
  ]
  const script = async (_uvium, folder, all) => {
    const { watch } = require('uvium/chokidar3')
    process.chdir(folder)
    for (const [paths, options] of all) {
      const names = []
      const watcher = watch(paths, options).on('add', (path) => names.push(require('node:path').basename(path)))
      await require('node:events').once(watcher, 'ready')
      await watcher.close()
      console.log(names.sort().join(' '))
    }
  }
  t.deepEqual(
    await linesOf(script, { args: [join(root, 'here'), cases] }),
    cases.map(([, , expected]) => expected),
  )
})

test(
  'chokidar: ignored is asked about a link as a link, unless that is a root',
  async (t) => {
    const root = fill(scratch(t), { 'real/file': '' })
    fs.symlinkSync('real', join(root, 'link'), 'dir')
    const options = { ignored: (_path, stats) => stats?.isSymbolicLink() }
    t.deepEqual(filesOf((await started(t, root, options)).seen), ['real/file'])
    t.deepEqual(filesOf((await started(t, root, options, 'link')).seen), ['link/file'])
  },
  { skip: withoutSymlinks },
)

test('chokidar: a file that is deleted and written again is a change, however long it has to settle', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const options = { ignoreInitial: true, atomic: 400, awaitWriteFinish: { stabilityThreshold: 600 } }
  const { watcher, seen } = await started(t, root, options)
  fs.unlinkSync(join(root, 'file'))
  await once(watcher, 'raw')
  fs.writeFileSync(join(root, 'file'), '22')
  await once(watcher, 'all')
  t.deepEqual(seen, ['change file'])
})

test('chokidar: a path with a NUL is an error, and the others are watched', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const watcher = chokidar.watch(['\0virtual', 'file'], { cwd: root })
  t.context.after(() => watcher.close())
  t.is((await once(watcher, 'error'))[0].code, 'ERR_INVALID_ARG_VALUE')
  t.is((await once(watcher, 'add'))[0], 'file')
})

test(
  'chokidar: a name that is too long is an error',
  async (t) => {
    const watcher = chokidar.watch(join(scratch(t), 'x'.repeat(300)))
    t.context.after(() => watcher.close())
    t.is((await once(watcher, 'error'))[0].code, 'ENAMETOOLONG')
  },
  { skip: onWindows('such a name is missing') },
)

test('chokidar 3: only folders that can hold a match take watches, and add and unwatch take globs', async (t) => {
  const root = fill(scratch(t), SOURCE_TREE)
  const { watcher, seen } = await started(t, root, { ignored: '**/x/**' }, 'l*/b.js', chokidar3)
  t.deepEqual(seen.splice(0), ['add lib/b.js'])
  assertWatched(root, ['lib', 'deps', 'deps/x'], ['lib'])
  watcher.add('**/a.*')
  while (seen.length < 2) await once(watcher, 'add')
  t.deepEqual(filesOf(seen.splice(0)), ['a.css', 'a.js'])
  assertWatched(root, ['lib', 'deps', 'deps/x'], ['lib', 'deps'])
  watcher.unwatch('*.css')
  fill(root, { 'a.css': '1', 'lib/c.js': '1', 'new/a.txt': '1' })
  await once(watcher, 'add')
  t.deepEqual(seen, ['add new/a.txt'])
})

const IGNORE = ['a folder', 'kept/deep', '**/*.(log|bak)', 'out/**', /^tmp/, '+(x|y)']
const IGNORED = { 'a folder/file': '', 'a.log': '', 'out/file': '', 'tmp/file': '', xyx: '' }

test('chokidar 3: a glob that is unwatched hides nothing from other globs, or from what is added later', async (t) => {
  const root = fill(scratch(t), { 'src/a.js': '1', 'src/b.js': '1', 'lib/c.js': '1', 'lib/d.js': '1', 'last/e': '1' })
  const { watcher, seen } = await started(t, root, {}, ['src/*.js', 'src/a.*', 'lib'], chokidar3)
  watcher.unwatch(['src/*.js', 'lib/*.js']).add(['lib/c.js', 'last/*'])
  await once(watcher, 'add')
  seen.length = 0
  for (const name of ['src/a.js', 'src/b.js', 'lib/c.js', 'lib/d.js']) fs.appendFileSync(join(root, name), '2')
  fill(root, { 'src/a.ts': '1' })
  await once(watcher, 'add')
  t.deepEqual(seen.sort(), ['add src/a.ts', 'change lib/c.js', 'change src/a.js'])
})

test('chokidar 3: a slash at the end of a glob is dropped', async (t) => {
  const root = fill(scratch(t), { 'src/deep/a': '1' })
  t.true((await started(t, root, {}, 'src/**/', chokidar3)).seen.includes('add src/deep/a'))
})

test('parcel: subscribe reports what is not ignored, until unsubscribe', async (t) => {
  const [root, options] = [scratch(t), { ignore: IGNORE, backend: 'watchman' }]
  let callback
  const [error, events] = await calledBack(async (done) => {
    await parcel.subscribe(root, (callback = done), options)
    fill(root, { ...IGNORED, 'kept/deep/': '' })
  })
  await parcel.unsubscribe(root, callback, options)
  t.deepEqual([error, events], [null, [{ path: join(root, 'kept'), type: 'create' }]])
  await t.throwsAsync(parcel.subscribe(join(root, 'missing'), callback), { code: 'ENOENT' })
  await t.throwsAsync(parcel.subscribe(join(root, 'a.log'), callback), { code: 'ENOTDIR' })
})

test('parcel: unsubscribe takes any order and spelling of what is ignored, and outlasts a change of the options', async (t) => {
  const script = async (_uvium, root) => {
    const [{ subscribe, unsubscribe }, callback] = [require('uvium/parcel-watcher'), () => {}]
    const options = { ignore: ['a', '*.log'] }
    const subscription = await subscribe(root, () => {}, options)
    await subscribe(root, callback, options)
    options.ignore.push('b')
    await subscription.unsubscribe()
    await unsubscribe(root, callback, { ignore: ['*.log', require('node:path').join(root, 'a')] })
    process.on('beforeExit', () => console.log('nothing is left'))
  }
  t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['nothing is left'])
})

test('parcel: getEventsSince reads what writeSnapshot wrote', async (t) => {
  const [root, file] = [fill(scratch(t), { old: '' }), join(scratch(t), 'snapshot')]
  t.is(await parcel.writeSnapshot(root, file, { ignore: IGNORE }), file)
  fs.renameSync(join(fill(root, IGNORED), 'old'), join(root, 'new'))
  const events = await parcel.getEventsSince(root, file, { ignore: IGNORE })
  t.deepEqual(
    events.map(({ type, path }) => `${type} ${relative(root, path)}`),
    ['create new', 'delete old'],
  )
})

test(
  'chokidar: a change of mode after a change of contents is no second change',
  async (t) => {
    const root = fill(scratch(t), { file: '1' })
    const { watcher, seen } = await started(t, root, { ignoreInitial: true, usePolling: true, interval: 5 })
    fs.appendFileSync(join(root, 'file'), '2')
    await once(watcher, 'change')
    fs.chmodSync(join(root, 'file'), 0o700)
    await once(watcher, 'raw')
    t.deepEqual(seen, ['change file'])
  },
  { skip: onWindows('a file has no such mode') },
)

test(
  'chokidar: a file that is unpacked over one with the same size and date has changed',
  async (t) => {
    const root = fill(scratch(t), { file: '' })
    const [file, date] = [join(root, 'file'), new Date('1985-10-26')]
    const { watcher, seen } = await started(t, root, { ignoreInitial: true })
    for (const version of ['1', '2', '3']) {
      // A birth time is only as fine as the file clock.
      for (const end = Date.now() + 12; Date.now() < end;);
      fs.unlinkSync(file)
      insist(() => fs.writeFileSync(file, version))
      fs.utimesSync(file, new Date(), date)
      await once(watcher, 'change')
    }
    t.is(seen.at(-1), 'change file')
  },
  { skip: withoutBirthTimes },
)

test(
  'chokidar: each write behind a root that is a link is a change, whatever followSymlinks says',
  async (t) => {
    const root = fill(scratch(t), { target: '' })
    fs.symlinkSync('target', join(root, 'link'))
    const options = { ignoreInitial: true, followSymlinks: false, usePolling: true, interval: 5 }
    const { watcher, seen } = await started(t, root, options, 'link')
    for (const text of ['1', '2']) {
      fs.appendFileSync(join(root, 'target'), text)
      await once(watcher, 'raw')
    }
    t.deepEqual(seen, ['change link', 'change link'])
  },
  { skip: withoutSymlinks },
)

test(
  'chokidar: with alwaysStat, what is away when its turn comes is added if it returns, and else never',
  async (t) => {
    const root = fill(scratch(t), { 'watched/': '', 'new/a': '1', 'new/back/': '', 'new/gone': '1', 'new/later': '1' })
    const at = (name) => join(root, 'watched/new', name)
    const { watcher, seen } = await started(t, join(root, 'watched'), { ignoreInitial: true, alwaysStat: true })
    watcher.once('add', () => {
      for (const name of ['back', 'gone', 'later']) fs.rmSync(at(name), { recursive: true })
      queueMicrotask(() => fill(at('.'), { 'back/': '', later: '2' }))
    })
    fs.renameSync(join(root, 'new'), at('.'))
    while (seen.length < 4) await once(watcher, 'all')
    fs.renameSync(at('.'), join(root, 'new'))
    while (seen.at(-1) !== 'unlinkDir new') await once(watcher, 'all')
    t.deepEqual(seen.slice(0, 4).sort(), ['add new/a', 'add new/later', 'addDir new', 'addDir new/back'])
    t.false(seen.includes('unlink new/gone'))
  },
  { skip: keepsWatchedFolders },
)

test('a listener that throws does not cost the rest of its batch', async (t) => {
  const script = async (_uvium, root) => {
    process.on('uncaughtException', ({ message }) => console.log(message))
    const starters = [
      () => [require('uvium/chokidar').watch(root, { ignoreInitial: true }), 'add'],
      () => [new (require('uvium/watchpack'))(), 'change'],
    ]
    for (const start of starters) {
      const [watcher, event] = start()
      watcher.watch?.({ directories: [root] })
      await require('events').once(watcher, 'ready')
      let left = 3
      await new Promise((resolve) => {
        watcher.on(event, () => {
          if (--left === 0) resolve()
          else if (left === 2) throw new Error(event)
        })
        require('fs').renameSync(`${root}/../${event}`, `${root}/${event}`)
      })
      await watcher.close()
    }
  }
  const files = ['add', 'change'].flatMap((folder) => [...'abc'].map((name) => [`${folder}/${name}`, '1']))
  const parent = fill(scratch(t), { 'root/': '', ...Object.fromEntries(files) })
  t.deepEqual(await linesOf(script, { args: [join(parent, 'root')] }), ['add', 'change'])
})

test('chokidar 3: a file that is waiting for its contents is still added after a glob is', async (t) => {
  const root = fill(scratch(t), { 'sub/': '' })
  const { watcher, seen } = await started(t, root, { ignoreInitial: true }, '**/*.js', chokidar3)
  fill(root, { 'sub/new.js': '' })
  await once(watcher.add('**/*.css'), 'all')
  t.deepEqual(seen, ['add sub/new.js'])
})

test('chokidar 3: takes the odd options that later versions refuse', async (t) => {
  const odd = { depth: null, interval: 0, binaryInterval: '300', awaitWriteFinish: { pollInterval: 0 } }
  t.deepEqual((await started(t, fill(scratch(t), { file: '1' }), odd, 'file', chokidar3)).seen, ['add file'])
})

test('chokidar: the folder in which a missing root is awaited is listed', async (t) => {
  const { watcher } = await started(t, fill(scratch(t), { 'src/other': '' }), {}, 'src/made/later')
  t.deepEqual(watcher.getWatched(), { src: [] })
})

test('chokidar: a root that is added again brings in what its function no longer ignores', async (t) => {
  let hidden = 'part'
  const root = fill(scratch(t), { 'part/file': '' })
  const { watcher } = await started(t, root, { ignored: (path) => path.endsWith(hidden) })
  hidden = 'nothing'
  t.deepEqual(slashed((await once(watcher.add('.'), 'add'))[0]), 'part/file')
})

for (const usePolling of [false, true]) {
  test(`chokidar: a folder that is replaced while its root is added again loses no file${usePolling ? ', by polling' : ''}`, async (t) => {
    const root = fill(scratch(t), { 'tree/a.log': '', 'tree/sub/old': '1', 'spare/new': '1' })
    let isArmed = false
    const ignored = (path) => {
      if (isArmed && path.endsWith('.log')) {
        isArmed = false
        fs.renameSync(join(root, 'tree/sub'), join(root, 'gone'))
        fs.renameSync(join(root, 'spare'), join(root, 'tree/sub'))
      }
      return path.endsWith('.log')
    }
    const { watcher, seen } = await started(t, root, { ignored, ignoreInitial: true, usePolling }, 'tree')
    watcher.add('tree')
    isArmed = true
    while (seen.length < 2) await once(watcher, 'all')
    t.deepEqual(seen.sort(), ['add tree/sub/new', 'unlink tree/sub/old'])
  })
}

test("chokidar: what a function in ignored throws is an 'error', unless its path has gone, and leaves out only that", async (t) => {
  const root = fill(scratch(t), { bad: '', gone: '', kept: '', 'modules/inner': '' })
  const ignored = (path) => {
    if (path.endsWith('bad')) throw new Error('bad')
    return path.endsWith('modules') || !fs.statSync(path.replace(/gone$/, 'missing'))
  }
  const [watcher, seen] = [chokidar.watch(['.', 'missing'], { cwd: root, ignored }), []]
  t.context.after(() => watcher.close())
  watcher.on('add', (path) => seen.push(path)).on('error', ({ message }) => seen.push(`error ${message}`))
  await new Promise((resolve) => watcher.on('ready', resolve))
  t.deepEqual(seen.sort(), ['error bad', 'kept'])
})

test('chokidar: awaitWriteFinish holds back a file that is being written when its folder is added', async (t) => {
  const root = fill(scratch(t), { 'first/': '', 'late/file': '1' })
  const { watcher } = await started(t, root, { awaitWriteFinish: { stabilityThreshold: 500 } }, 'first')
  fs.appendFileSync(join(root, 'late/file'), '2')
  const added = once(watcher, 'add')
  await once(watcher.add('late'), 'addDir')
  fs.appendFileSync(join(root, 'late/file'), '3')
  t.is((await added)[1].size, 3)
})

test(
  'chokidar: a dangling link is a file where links are not followed, but not in version 3',
  async (t) => {
    const root = scratch(t)
    fs.symlinkSync('nowhere', join(root, 'link'))
    t.deepEqual((await started(t, root, { followSymlinks: false })).seen, ['addDir ', 'add link'])
    t.deepEqual((await started(t, root, { followSymlinks: false }, '.', chokidar3)).seen, ['addDir '])
  },
  { skip: withoutSymlinks },
)

test('chokidar: below a relative root, a file that is unwatched once it has gone can come back', async (t) => {
  const script = async (_uvium, root) => {
    const [{ once }, fs] = [require('node:events'), require('node:fs')]
    process.chdir(root)
    const watcher = require('uvium/chokidar').watch('.', { atomic: false })
    await once(watcher, 'ready')
    fs.unlinkSync('file')
    watcher.unwatch(await once(watcher, 'unlink'))
    // Commands are carried out in order.
    fs.writeFileSync('other', '1')
    await once(watcher, 'add')
    fs.writeFileSync('file', '2')
    console.log((await once(watcher, 'add'))[0])
    await watcher.close()
  }
  t.deepEqual(await linesOf(script, { args: [fill(scratch(t), { file: '1' })] }), ['file'])
})

test('chokidar 3: a missing path that looks like a glob, a null depth and times as text', async (t) => {
  const root = fill(scratch(t), { 'app/[id]/': '' })
  const options = { depth: null, atomic: '100', awaitWriteFinish: { stabilityThreshold: '5' } }
  const { watcher } = await started(t, root, options, 'app/[id]/test', chokidar3)
  fill(root, { 'app/[id]/test/deep/file': '1' })
  t.is(slashed((await once(watcher, 'add'))[0]), 'app/[id]/test/deep/file')
})
