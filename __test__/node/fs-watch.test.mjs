import { once } from 'node:events'
import nodeFs from 'node:fs'
import { join } from 'node:path'
import { Loop } from 'uvium'
import { watch } from 'uvium/fs'
import { watch as changes } from 'uvium/fs/promises'
import { handlesOf, linesOf, scratch, test } from '../support/test.mjs'
import { fill } from '../support/watching.mjs'

const ourHandles = () => handlesOf(Loop.default()).map((handle) => handle.type)

test('watch runs on FsEvent, with recursive, ignore and a signal', async (t) => {
  const [root, controller] = [fill(scratch(t), { 'sub/': '' }), new AbortController()]
  const watcher = watch(root, { recursive: true, ignore: ['*.log', /tmp/], signal: controller.signal })
  t.deepEqual(ourHandles(), ['fs_event'])
  const nodes = nodeFs.watch(root)
  t.is(Object.getPrototypeOf(watcher), Object.getPrototypeOf(nodes))
  nodes.close()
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

test('persistent: false lets Node exit', async (t) => {
  const script = (_uvium, root) => {
    require('uvium/fs').watch(root, { persistent: false })
    require('uvium/fs').watchFile(root, { persistent: false }, () => {})
    process.on('exit', () => console.log('exit'))
  }
  t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['exit'])
})
