import { once } from 'node:events'
import nodeFs from 'node:fs'
import { join } from 'node:path'
import { Loop } from 'uvium'
import { unwatchFile, watch, watchFile } from 'uvium/fs'
import { watch as changes } from 'uvium/fs/promises'
import { calledBack, handlesOf, linesOf, scratch, test } from '../support/test.mjs'
import { fill } from '../support/watching.mjs'

const ourHandles = () => handlesOf(Loop.default()).map((handle) => handle.type)

test('watch runs on FsEvent, with recursive, ignore and a signal', async (t) => {
  const [root, controller] = [fill(scratch(t), { 'sub/': '' }), new AbortController()]
  const watcher = watch(root, { recursive: true, ignore: ['*.log', /tmp/], signal: controller.signal })
  t.deepEqual(ourHandles(), ['fs_event'])
  fill(root, { 'sub/a.log': '', 'sub/tmp/file': '', 'sub/wanted': '' })
  t.deepEqual(await once(watcher, 'change'), ['rename', 'sub/wanted'])
  controller.abort()
  await once(watcher, 'close')
})

test('watch fails as Node does', (t) => {
  const missing = join(scratch(t), 'missing')
  const [ours, nodes] = [watch, nodeFs.watch].map((start) => t.throws(() => start(missing)))
  t.deepEqual({ ...ours, message: ours.message }, { ...nodes, message: nodes.message })
  t.throws(() => watch('.', { ignore: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('promises.watch iterates until it is aborted', async (t) => {
  const [root, controller] = [scratch(t), new AbortController()]
  const iterator = changes(root, { signal: controller.signal })
  const first = iterator.next()
  fill(root, { 'new/': '' })
  t.deepEqual({ ...(await first).value }, { eventType: 'rename', filename: 'new' })
  const second = iterator.next()
  controller.abort()
  await t.throwsAsync(second, { name: 'AbortError' })
})

test('watchFile shares one FsPoll per path, and gives Stats', async (t) => {
  const file = join(scratch(t), 'file')
  const watcher = watchFile(file, { interval: 1 }, t.fail)
  const missing = calledBack((done) => t.is(watchFile(file, done), watcher))
  unwatchFile(file, t.fail)
  t.deepEqual(ourHandles(), ['fs_poll'])
  t.is((await missing)[0].ino, 0)
  nodeFs.mkdirSync(file)
  const [current, previous] = await once(watcher, 'change')
  t.deepEqual([current instanceof nodeFs.Stats, current.isDirectory(), previous.ino], [true, true, 0])
  unwatchFile(file)
  await once(watcher, 'stop')
})

test('persistent: false lets Node exit', async (t) => {
  const script = (_uvium, root) => {
    require('uvium/fs').watch(root, { persistent: false })
    require('uvium/fs').watchFile(root, { persistent: false }, () => {})
    process.on('exit', () => console.log('exit'))
  }
  t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['exit'])
})
