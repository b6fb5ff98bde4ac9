import { once } from 'node:events'
import fs from 'node:fs'
import { join, relative } from 'node:path'
import chokidar from 'uvium/chokidar'
import parcel from 'uvium/parcel-watcher'
import { calledBack, linesOf, scratch, test } from '../support/test.mjs'
import { fill } from '../support/watching.mjs'

async function started(t, cwd, options) {
  const [watcher, seen] = [chokidar.watch('.', { cwd, ...options }), []]
  t.context.after(() => watcher.close())
  await once(
    watcher.on('all', (event, path) => seen.push(`${event} ${path}`)),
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

test('chokidar: ignored takes paths, expressions, functions and objects', async (t) => {
  const root = fill(scratch(t), { 'a/x': '', 'b.log': '', big: 'long', 'c/x': '', kept: '', 'kept~': '' })
  const ignored = ['a', /\.log$/, (_path, stats) => stats?.isFile() && stats.size > 0, { path: 'c', recursive: true }]
  t.deepEqual((await started(t, root, { ignored })).seen, ['addDir ', 'add kept'])
})

test('chokidar: a dangling link is not reported', async (t) => {
  const root = scratch(t)
  fs.symlinkSync('nowhere', join(root, 'link'))
  const { watcher, seen } = await started(t, root, { atomic: false })
  fs.rmSync(join(root, 'link'))
  fill(root, { 'last/': '' })
  await once(watcher, 'addDir')
  t.deepEqual(seen, ['addDir ', 'addDir last'])
})

test('chokidar: a file that is deleted and written again has changed', async (t) => {
  const root = fill(scratch(t), { file: '1' })
  const { watcher, seen } = await started(t, root, { ignoreInitial: true, atomic: 60_000 })
  fs.rmSync(join(root, 'file'))
  await once(watcher, 'raw')
  fill(root, { file: '2' })
  await once(watcher, 'all')
  t.deepEqual(seen, ['change file'])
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
  t.deepEqual(await linesOf(script, { args: [fill(scratch(t), { 'sub/file': '' })] }), ['sub/file'])
})

const IGNORE = ['a folder', '**/*.(log|bak)', 'out/**', /^tmp/, '+(x|y)']
const IGNORED = { 'a folder/file': '', 'a.log': '', 'out/file': '', 'tmp/file': '', xyx: '' }

test('parcel: subscribe reports what is not ignored, until unsubscribe', async (t) => {
  const [root, options] = [scratch(t), { ignore: IGNORE, backend: 'watchman' }]
  let callback
  const [error, events] = await calledBack(async (done) => {
    await parcel.subscribe(root, (callback = done), options)
    fill(root, { ...IGNORED, 'kept/': '' })
  })
  await parcel.unsubscribe(root, callback, options)
  t.deepEqual([error, events], [null, [{ path: join(root, 'kept'), type: 'create' }]])
  await t.throwsAsync(parcel.subscribe(join(root, 'missing'), callback), { code: 'ENOENT' })
  await t.throwsAsync(parcel.subscribe(join(root, 'a.log'), callback), { code: 'ENOTDIR' })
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
