import fs from 'node:fs'
import { basename, join } from 'node:path'
import { FsEvent } from 'uvium'
import { unlessLinux } from '../support/platform.mjs'
import { calledBack, closeAll, ownLoop, scratch, test } from '../support/test.mjs'
import { fill, slashed } from '../support/watching.mjs'

/** What a handle reports, up to the event `last`. */
async function eventsOf(path, options, change, last) {
  const [handle, seen] = [new FsEvent(), []]
  await new Promise((resolve) => {
    handle.start(path, options, (error, name, event) => {
      seen.push(error ?? `${event} ${slashed(name)}`)
      if (seen.at(-1) === last) handle.close(resolve)
    })
    change()
  })
  return seen
}

for (const source of ['native', 'notify']) {
  test(`${source}: a folder's entries are reported by name, and not what is deeper`, async (t) => {
    const root = fill(scratch(t), { 'sub/': '', file: '' })
    const change = () => {
      fill(root, { 'sub/deep': '' })
      fs.appendFileSync(join(root, 'file'), 'x')
      fs.renameSync(join(root, 'file'), join(root, 'moved'))
    }
    t.deepEqual(await eventsOf(root, { source }, change, 'rename moved'), [
      'change file',
      'rename file',
      'rename moved',
    ])
  })

  test(`${source}: a file is reported by its own name`, async (t) => {
    const file = join(fill(scratch(t), { f: '' }), 'f')
    t.deepEqual(await eventsOf(file, { source }, () => fs.chmodSync(file, 0o400), 'change f'), ['change f'])
    t.true((await eventsOf(file, { source }, () => fs.rmSync(file), 'rename f')).includes('rename f'))
  })

  test(`${source}: recursive reaches into new folders`, async (t) => {
    const root = scratch(t)
    const seen = await eventsOf(root, { source, recursive: true }, () => fill(root, { 'a/b/': '' }), 'rename a/b')
    t.deepEqual(seen, ['rename a', 'rename a/b'])
  })

  test(`${source}: watchEntry reports the folder and not its entries`, async (t) => {
    const root = scratch(t)
    const [change, own] = [() => fs.chmodSync(fill(root, { file: '' }), 0o755), `change ${basename(root)}`]
    t.deepEqual(await eventsOf(root, { source, watchEntry: true }, change, own), [own])
  })
}

test('a tree can be removed as soon as its recursive handle has stopped', (t) => {
  const [root, handle] = [join(scratch(t), 'tree'), new FsEvent()]
  for (let round = 0; round < 10; round++) {
    handle.start(fill(root, { 'a/b/': '', 'c/d/': '' }), { recursive: true }, t.fail)
    handle.stop()
    fs.rmSync(root, { recursive: true })
    t.false(fs.existsSync(root))
  }
  handle.close()
})

test('stat finds changes without notifications', async (t) => {
  const root = fill(scratch(t), { file: '' })
  const change = () => fs.appendFileSync(join(root, 'file'), 'x')
  t.deepEqual(await eventsOf(root, { stat: true }, change, 'change file'), ['change file'])
})

test(
  'a name that is not UTF-8 can be had as bytes',
  async (t) => {
    const [root, handle, name] = [scratch(t), new FsEvent(), Buffer.from([0xfe])]
    const reported = calledBack((done) => handle.start(root, { encoding: 'buffer' }, done))
    fs.mkdirSync(Buffer.concat([Buffer.from(`${root}/`), name]))
    t.deepEqual(await reported, [null, name, 'rename'])
    handle.close()
  },
  { skip: unlessLinux('a name can be any bytes') },
)

test('path, a second start, a missing path, and a stop in the middle of a batch', (t) => {
  const [root, loop, seen] = [scratch(t), ownLoop(t), []]
  const handle = new FsEvent(loop)
  t.throws(() => handle.start(join(root, 'missing'), t.fail), { code: 'ENOENT', message: /missing/ })
  t.deepEqual([handle.type, handle.path, handle.active], ['fs_event', undefined, false])
  handle.start(root, (_error, name) => seen.push(name, handle.stop().path))
  t.throws(() => handle.start(root, t.fail), { code: 'EINVAL' })
  t.deepEqual([handle.path, handle.active], [root, true])
  fill(root, { 'a/': '', 'b/': '' })
  loop.run()
  t.deepEqual(seen, ['a', undefined])
  closeAll(loop)
})
