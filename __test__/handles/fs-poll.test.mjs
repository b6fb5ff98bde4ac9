import fs from 'node:fs'
import { join } from 'node:path'
import { FsPoll } from 'uvium'
import { closeAll, ownLoop, scratch, test } from '../support/test.mjs'

test('it gives the previous and the current metadata, and an error once until something changes', (t) => {
  const [root, loop, seen] = [scratch(t), ownLoop(t), []]
  const file = join(root, 'file')
  const put = (text) => (fs.writeFileSync(`${file}.new`, text), fs.renameSync(`${file}.new`, file))
  const handle = new FsPoll(loop).start(file, 1, (error, previous, current) => {
    seen.push([error?.code, previous.size, current.size])
  })
  t.deepEqual([handle.type, handle.path], ['fs_poll', file])
  for (const change of [() => {}, () => put('1'), () => fs.appendFileSync(file, '22'), () => fs.rmSync(file)]) {
    change()
    // Each look takes two iterations.
    for (let iteration = 0; iteration < 20; iteration++) loop.run('once')
  }
  t.deepEqual(seen.slice(0, 2), [
    ['ENOENT', 0, 0],
    [undefined, 0, 1],
  ])
  t.deepEqual(seen.slice(2), [
    [undefined, 1, 3],
    ['ENOENT', 3, 0],
  ])
  t.is(handle.stop().path, undefined)
  t.false(loop.run())
  closeAll(loop)
})

test('closing or restarting during a look delivers nothing stale', (t) => {
  const [root, loop, seen] = [scratch(t), ownLoop(t), []]
  new FsPoll(loop).start(join(root, 'closed'), 1, t.fail).close()
  const handle = new FsPoll(loop).start(join(root, 'stopped'), 1, t.fail).stop()
  handle.start(join(root, 'last'), 1, (error) => (seen.push(error.path), handle.close()))
  loop.run()
  t.deepEqual(seen, [join(root, 'last')])
})
