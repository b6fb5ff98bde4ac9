// What lies on the way to a root, and under it: links, mounts, permissions and file systems.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { join } from 'node:path'
import { isRoot, withoutSymlinks, withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, runNode, scratch, test, withoutNamespaces } from '../support/test.mjs'
import { assertWatched, fill, observe, SOURCES } from '../support/watching.mjs'

for (const source of SOURCES) {
  for (const mode of ['links', 'mounts']) {
    const body = async (t) => {
      const args = [join(import.meta.dirname, 'programs/root-path.mjs'), scratch(t), source, mode]
      const isolated = () => runNode(['-rm', process.execPath, ...args], { command: 'unshare' })
      const { code, stdout, stderr } = await (mode === 'mounts' ? isolated() : runNode(args))
      t.is(code, 0, stderr)
      t.true(Number(stdout) > 100)
    }
    test(`${source}: random changes of ${mode} on the way to a root`, body, {
      skip: mode === 'mounts' ? withoutNamespaces : withoutSymlinks,
    })
  }
}

test(
  'the way to a followed link is watched for as long as the link is there',
  async (t) => {
    const base = fill(scratch(t), { 'root/': '', 'store/v1/file': '1', 'store/v2/file': '2' })
    fs.symlinkSync('../store/latest', join(base, 'root/link'))
    const { flushed } = await observe(t, join(base, 'root'), { followSymlinks: true, debounce: 60_000 })
    for (const [version, expected] of [
      ['v1', ['delete link', 'create link', 'create link/file']],
      ['v2', ['update link/file']],
    ]) {
      fs.symlinkSync(version, join(base, 'next'))
      fs.renameSync(join(base, 'next'), join(base, 'store/latest'))
      t.deepEqual(await flushed(), expected)
    }
    fs.unlinkSync(join(base, 'root/link'))
    await flushed()
    assertWatched(base, ['store'], [])
  },
  { skip: withoutSymlinks },
)

test(
  'below a parent that cannot be listed, an idle tree is not read again, and a new root is found',
  async (t) => {
    const base = fill(scratch(t), { 'home/root/skipped': '', 'home/other/found': '' })
    const script = async (_uvium, folder) => {
      const [files, { watch }] = [require('fs'), require('uvium/watch')]
      process.chdir(folder)
      if (process.getuid() === 0) {
        for (const path of ['.', 'home']) files.chownSync(path, 65534, 65534)
        process.setuid(65534)
      }
      files.chmodSync('home', 0o300)
      // Each listing of the root asks about the name that it has refused.
      const filter = (path) => !path.endsWith('skipped') || console.log('asked')
      const watcher = await watch(['home/root', 'home/late'], { filter, interval: 1 })
      files.renameSync('home/other', 'home/late')
      for await (const events of watcher) {
        console.log(events.at(-1).path)
        break
      }
      files.chmodSync('home', 0o700)
    }
    t.deepEqual(await linesOf(script, { args: [base] }), ['asked', `${base}/home/late/found`])
  },
  { skip: withoutUnreadableFiles },
)

const hasFuse = isRoot && fs.existsSync('/dev/fuse') && spawnSync('bindfs', ['-V']).status === 0

test(
  'a file system that announces nothing is polled, unless a source is named',
  async (t) => {
    const base = fill(scratch(t), { 'server/sub/file': '1', 'root/share/': '' })
    const script = async (_uvium, folder) => {
      const [files, { execSync }, { watch }] = [require('fs'), require('child_process'), require('uvium/watch')]
      process.chdir(folder)
      execSync('bindfs -o attr_timeout=0,entry_timeout=0 server root/share', { stdio: 'ignore' })
      process.on('exit', () => execSync('umount --lazy root/share'))
      const show = (...words) => console.log(words.join(' ').replaceAll(`${folder}/`, ''))
      process.on('warning', ({ code }) => show(code))
      const named = await watch('root', { source: 'native', interval: 1 }, () => show('unexpected'))
      const polled = [
        await watch('root', { interval: 1, onPolling: show }),
        await watch('root/share/sub/file', { interval: 1 }),
      ]
      files.appendFileSync('server/sub/file', '2')
      for (const watcher of polled) {
        for await (const [{ type, path }] of watcher) {
          show(type, path)
          break
        }
      }
      await named.flush().then(() => named.close())
    }
    t.deepEqual(await linesOf(script, { args: [base], command: 'unshare', flags: ['-m', process.execPath] }), [
      'root/share FUSE',
      'UVIUM_POLLING',
      ...Array(2).fill('update root/share/sub/file'),
    ])
  },
  { skip: !hasFuse && 'it needs root, FUSE and bindfs' },
)
