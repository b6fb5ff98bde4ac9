import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { changesSince, writeSnapshot } from 'uvium/watch'
import { onWindows, withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'
import { fill, observe, slashed } from '../support/watching.mjs'

async function snapshotOf(t, files, options) {
  const [root, file] = [fill(scratch(t), files), join(scratch(t), 'snapshot')]
  await writeSnapshot(root, file, options)
  const changes = async () =>
    (await changesSince(root, file, options)).map((e) => `${e.type} ${slashed(relative(root, e.path))}`)
  return { root, file, changes }
}

test('a snapshot tells what has changed since, in an order that can be replayed', async (t) => {
  const { root, changes } = await snapshotOf(t, { same: '', file: '1', 'swap/inner': '' }, { ignore: ['*.log'] })
  t.deepEqual(await changes(), [])
  fs.rmSync(join(root, 'swap'), { recursive: true })
  fill(root, { file: '2', swap: '', 'new/deep': '', 'x.log': '' })
  t.deepEqual(await changes(), [
    'delete swap/inner',
    'delete swap',
    'update file',
    'create new',
    'create new/deep',
    'create swap',
  ])
})

test('a change that keeps the size and the modification time is found', async (t) => {
  const { root, changes } = await snapshotOf(t, { file: '1' })
  const { atime, mtime } = fs.statSync(join(root, 'file'))
  fs.utimesSync(join(fill(root, { file: '2' }), 'file'), atime, mtime)
  t.deepEqual(await changes(), ['update file'])
})

test('a damaged, foreign, newer or missing snapshot gets a clear error', async (t) => {
  const { root, file } = await snapshotOf(t, { file: '' })
  await t.throwsAsync(changesSince(scratch(t), file), {
    code: 'EINVAL',
    message: (text) => text.includes(`snapshot is of ${root}`),
  })
  const whole = fs.readFileSync(file)
  for (const [bytes, message] of [
    [whole.subarray(0, -1), /damaged/],
    [Buffer.from(whole).fill(1, 40, 41), /damaged/],
    [Buffer.from(whole).fill(9, 15, 16), /format version 9/],
    ['', /not a uvium snapshot/],
  ]) {
    fs.writeFileSync(file, bytes)
    await t.throwsAsync(changesSince(root, file), { code: 'EINVAL', message })
  }
  await t.throwsAsync(changesSince(root, `${file}-missing`), { code: 'ENOENT' })
})

test('writing replaces the file whole, and a failure leaves nothing behind', async (t) => {
  const { root, file } = await snapshotOf(t, { file: '' })
  const folder = join(file, '..')
  fs.linkSync(file, join(folder, 'held'))
  const before = fs.readFileSync(file)
  await writeSnapshot(fill(root, { more: '' }), file)
  t.deepEqual(fs.readFileSync(join(folder, 'held')), before)
  await t.throwsAsync(writeSnapshot(root, join(fill(folder, { 'taken/': '' }), 'taken')), { code: 'EISDIR' })
  t.deepEqual(fs.readdirSync(folder), ['held', 'snapshot', 'taken'])
})

test(
  'a folder that cannot be entered is an error, above the root or in it',
  async (t) => {
    const script = async (_uvium, top) => {
      const [{ chmodSync }, { changesSince, writeSnapshot }] = [require('node:fs'), require('uvium/watch')]
      const [root, file, user] = [`${top}/parent/root`, `${top}/snapshot`, process.geteuid()]
      await writeSnapshot(root, file)
      for (const path of [top, file]) chmodSync(path, 0o755)
      for (const folder of [`${top}/parent`, `${root}/sub`]) {
        chmodSync(folder, 0o644)
        process.seteuid(user || 65534)
        console.log(await changesSince(root, file).catch(({ code }) => code))
        process.seteuid(user)
        chmodSync(folder, 0o755)
      }
    }
    const top = fill(scratch(t), { 'parent/root/sub/file': '1' })
    t.deepEqual(await linesOf(script, { args: [top] }), ['EACCES', 'EACCES'])
  },
  { skip: withoutUnreadableFiles },
)

test(
  'writing keeps the mode of the file and a link to it, takes the longest name, and replaces nothing but a file',
  async (t) => {
    const { root, file } = await snapshotOf(t, { file: '' })
    const [link, long, fifo] = ['link', 'n'.repeat(255), 'fifo'].map((name) => join(dirname(file), name))
    t.is(fs.statSync(file).mode, fs.statSync(join(root, 'file')).mode)
    fs.chmodSync(file, 0o462)
    fs.symlinkSync(file, link)
    await writeSnapshot(fill(root, { 'new/': '' }), link)
    t.is(fs.statSync(file).mode & 0o777, 0o462)
    await writeSnapshot(root, long)
    fs.symlinkSync('later', `${link}-to-nothing`)
    await writeSnapshot(root, `${link}-to-nothing`)
    for (const path of [file, long, join(dirname(file), 'later')]) t.deepEqual(await changesSince(root, path), [])
    execFileSync('mkfifo', [fifo])
    await t.throwsAsync(writeSnapshot(root, fifo), { code: 'EINVAL' })
    t.true(fs.statSync(fifo).isFIFO())
  },
  { skip: onWindows('a file has no such modes') },
)

test('a pattern that begins with the name of a snapshot hides its writing from a watcher', async (t) => {
  const root = scratch(t)
  const { flushed } = await observe(t, root, { ignore: ['state*'] })
  for (let round = 0; round < 10; round++) await writeSnapshot(root, join(root, 'state'))
  t.deepEqual(await flushed(), [])
})
