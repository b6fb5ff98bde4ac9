import { once } from 'node:events'
import nodeFs from 'node:fs'
import { join } from 'node:path'
import { Loop } from 'uvium'
import { watch } from 'uvium/fs'
import { watch as changes } from 'uvium/fs/promises'
import { alike } from '../support/alike.mjs'
import { isLinux, unlessLinux, withoutUnreadableFiles } from '../support/platform.mjs'
import { handlesOf, isPortable, linesOf, scratch, test } from '../support/test.mjs'
import { assertWatched, fill } from '../support/watching.mjs'

const ourHandles = () => handlesOf(Loop.default()).map((handle) => handle.type)

test('watch runs on our loop, with recursive, ignore and a signal', async (t) => {
  const [root, controller] = [fill(scratch(t), { 'sub/': '' }), new AbortController()]
  const watcher = watch(root, { recursive: true, ignore: ['*.log', /tmp/], signal: controller.signal })
  t.deepEqual(ourHandles(), [isLinux ? 'watcher' : 'fs_event'])
  const nodes = nodeFs.watch(root)
  t.is(Object.getPrototypeOf(watcher), Object.getPrototypeOf(nodes))
  nodes.close()
  fill(root, { 'sub/a.log': '', 'sub/tmp/file': '', 'sub/wanted': '' })
  t.deepEqual(await once(watcher, 'change'), ['rename', join('sub', 'wanted')])
  controller.abort()
  await once(watcher, 'close')
})

test(
  'a folder that ignore leaves out takes no watch, then or later',
  async (t) => {
    const root = fill(scratch(t), { 'deps/a/': '', 'src/cache/': '', 'src/old/': '' })
    const ignore = ['deps', /cache$/, (name) => name === 'src/old']
    const watcher = watch(root, { recursive: true, ignore, encoding: 'buffer' })
    t.context.after(() => watcher.close())
    assertWatched(root, ['deps', 'deps/a', 'src', 'src/cache', 'src/old'], ['src'])
    fill(root, { 'src/deps/': '', 'src/new/': '' })
    t.deepEqual(await once(watcher, 'change'), ['rename', 'src/new'])
    assertWatched(root, ['src/deps', 'src/new'], ['src/new'])
  },
  { skip: unlessLinux("Node's ignore leaves out what is below a folder") },
)

test(
  'the error of a recursive watch names the folder that cannot be read',
  async (t) => {
    const root = fill(scratch(t), { 'a/locked/': '' })
    const script = async (_uvium, folder) => {
      const { chmodSync, watch: start } = require('uvium/fs')
      for (const ignore of [undefined, 'deps']) {
        start(folder, { recursive: true, ignore }).close()
        chmodSync(folder, 0o755)
        chmodSync(`${folder}/a/locked`, 0)
        const user = process.geteuid()
        process.seteuid(user || 65534)
        let watcher
        // Later versions of Node throw it.
        const failure = async () =>
          require('events').once((watcher = start(folder, { recursive: true, ignore })), 'error')
        const [{ code, path }] = await failure().catch((error) => [error])
        console.log(code, path)
        watcher?.close()
        process.seteuid(user)
        chmodSync(`${folder}/a/locked`, 0o700)
      }
    }
    t.deepEqual(await linesOf(script, { args: [root] }), Array(2).fill(`EACCES ${root}/a/locked`))
  },
  { skip: withoutUnreadableFiles },
)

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

test(
  "a change of a folder's metadata is a 'rename', and that of a file's a 'change'",
  async (t) => {
    const script = async ({ once, say }, parent) => {
      const fs = require('node:fs')
      const root = fs.mkdtempSync(`${parent}/`)
      fs.mkdirSync(`${root}/folder`)
      fs.writeFileSync(`${root}/file`, '')
      const watcher = fs.watch(root)
      for (const name of ['folder', 'file']) {
        fs.utimesSync(`${root}/${name}`, 1, 1)
        say(await once(watcher, 'change'))
      }
      watcher.close()
    }
    const { fs } = await alike(t, script, ['["rename","folder"]', '["change","file"]'], { args: [scratch(t)] })
    t.true(fs.moved > 0)
  },
  { skip: unlessLinux('only inotify tells the two apart') || (isPortable && 'notify does not tell the two apart') },
)

test(
  "the removal of the watched path is two 'rename' events, under the name as it was written",
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      for (const ending of ['', '/', '/.']) {
        const folder = `${fs.mkdtempSync(`${parent}/`)}/folder`
        fs.mkdirSync(folder)
        const seen = []
        await new Promise((resolve) => {
          const watcher = fs.watch(folder + ending, (...event) => seen.push(event) === 2 && resolve(watcher.close()))
          fs.rmdirSync(folder)
        })
        say(...seen.flat())
      }
    }
    const expected = ['folder', '', '.'].map((name) => `"rename" "${name}" "rename" "${name}"`)
    t.true((await alike(t, script, expected, { args: [scratch(t)] })).fs.moved > 0)
  },
  { skip: unlessLinux('only inotify tells of it twice') || (isPortable && 'notify tells of it once') },
)

test(
  'a write to a file that has been deleted is still a change',
  async (t) => {
    const script = async ({ once, say }, parent) => {
      const fs = require('node:fs')
      const folder = fs.mkdtempSync(`${parent}/`)
      const fd = fs.openSync(`${folder}/log`, 'w')
      const watchers = [fs.watch(folder), fs.watch(`${folder}/log`)]
      for (const change of [() => fs.unlinkSync(`${folder}/log`), () => fs.writeSync(fd, 'more')]) {
        change()
        say(await Promise.all(watchers.map((watcher) => once(watcher, 'change'))))
      }
      for (const watcher of watchers) watcher.close()
    }
    const expected = ['[["rename","log"],["change","log"]]', '[["change","log"],["change","log"]]']
    t.is((await alike(t, script, expected, { args: [scratch(t)] })).fs.moved, 2)
  },
  { skip: unlessLinux('inotify tells of it') || (isPortable && 'notify tells the folder of the lost link too') },
)

test(
  "a recursive watch hears of a write through a hard link outside the tree where Node's does",
  async (t) => {
    async function namesHeard(start) {
      const [root, names] = [fill(scratch(t), { source: '1', 'tree/last': '1' }), new Set()]
      nodeFs.linkSync(join(root, 'source'), join(root, 'tree/first'))
      const watcher = start(join(root, 'tree'), { recursive: true })
      for (const name of ['source', 'tree/last']) nodeFs.appendFileSync(join(root, name), '2')
      await new Promise((resolve) => watcher.on('change', (_event, name) => names.add(name).has('last') && resolve()))
      watcher.close()
      return [...names]
    }
    t.deepEqual(await namesHeard(watch), await namesHeard(nodeFs.watch))
  },
  { skip: unlessLinux('Node crawls the tree itself') },
)

test(
  "a recursive watch finds a link's target again after it was deleted, where Node's does",
  async (t) => {
    async function hearsAgain(start) {
      const [root, names] = [fill(scratch(t), { target: '1', 'tree/a': '1', 'tree/b': '1' }), []]
      nodeFs.symlinkSync('../target', join(root, 'tree/link'))
      const watcher = start(join(root, 'tree'), { recursive: true }).on('change', (_event, name) => names.push(name))
      const through = async (last, change) => {
        names.length = 0
        change()
        while (!names.includes(last)) await once(watcher, 'change')
        // Node's watches of files and folders tell of one write in turn.
        await nodeFs.promises.stat(root)
      }
      await through('link', () => nodeFs.unlinkSync(join(root, 'target')))
      await through('c', () => fill(root, { target: '2', 'tree/c': '' }))
      await through('b', () => fill(root, { target: '3', 'tree/b': '2' }))
      watcher.close()
      return names.includes('link')
    }
    t.is(await hearsAgain(watch), await hearsAgain(nodeFs.watch))
  },
  { skip: unlessLinux('Node crawls the tree itself') },
)

test(
  'a repeat is one event, but a change of another kind is its own',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${parent}/`))
      fs.writeFileSync('file', '')
      const watcher = fs.watch('.', (event, name) => (name === 'last' ? watcher.close() : say(event, name)))
      for (const text of ['a', 'b']) fs.appendFileSync('file', text)
      fs.chmodSync('file', 0o600)
      fs.mkdirSync('folder')
      fs.chmodSync('folder', 0o700)
      fs.mkdirSync('last')
    }
    const expected = ['"change" "file"', '"change" "file"', '"rename" "folder"', '"rename" "folder"']
    t.true((await alike(t, script, expected, { args: [scratch(t)] })).fs.moved > 0)
  },
  { skip: unlessLinux('only inotify tells them apart') || (isPortable && 'notify does not tell them apart') },
)

test(
  "a timer's change is reported before the immediates",
  async (t) => {
    const script = async ({ say }, parent) => {
      const [fs, path] = [require('node:fs'), `${parent}/${process.pid}`]
      fs.writeFileSync(path, '')
      let heard = 0
      for (let round = 0; round < 100; round++) {
        const watcher = fs.watch(path, () => heard++)
        await new Promise((resolve) => setTimeout(resolve, 2))
        fs.appendFileSync(path, 'a')
        await new Promise((resolve) => setImmediate(() => resolve(watcher.close())))
      }
      say(heard)
    }
    t.is((await alike(t, script, ['100'], { args: [scratch(t)] })).fs.moved, 100)
  },
  { skip: unlessLinux('inotify has it when the call returns') || (isPortable && "notify's thread reads it") },
)

const CRAWLING = { skip: unlessLinux('Node crawls a tree itself') }

test(
  'a recursive watcher can be iterated over, and lets Node exit once its folder is gone',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      const [one, other] = [0, 1].map(() => fs.mkdtempSync(`${parent}/`))
      const iterated = fs.watch(one, { recursive: true })
      setImmediate(() => fs.mkdirSync(`${one}/new`))
      for await (const { eventType, filename } of iterated) {
        say(eventType, filename)
        iterated.close()
      }
      fs.watch(other, { recursive: true })
      fs.rmdirSync(other)
    }
    t.true((await alike(t, script, ['"rename" "new"'], { args: [scratch(t)] })).fs.moved >= 2)
  },
  CRAWLING,
)

test(
  'a recursive watcher keeps Node running after its folder has been away, unless it is not persistent',
  async (t) => {
    const script = ({ say }, parent, persistent) => {
      const { execSync, spawn } = require('node:child_process')
      const fs = require('node:fs')
      const cwd = fs.mkdtempSync(`${parent}/`)
      fs.mkdirSync(`${cwd}/root`)
      const watcher = fs.watch(`${cwd}/root`, { recursive: true, persistent }, (_, name) => {
        if (name !== 'late') return
        say(name)
        watcher.close()
      })
      execSync('mv root away; sleep 0.1; mv away root', { cwd })
      if (persistent) spawn('sh', ['-c', 'sleep 0.3; mkdir root/late'], { cwd, stdio: 'ignore' }).unref()
    }
    await alike(t, script, ['"late"'], { args: [scratch(t), true] })
    await alike(t, script, [], { args: [scratch(t), false] })
  },
  CRAWLING,
)

test(
  'an alternative without a slash in a glob of ignore matches a name at any depth',
  async (t) => {
    const folders = ['a', 'a/deps', 'a/out', 'a/out/x', 'a/v2', 'a/v4', 'out', 'out/x', 'out/y']
    const root = fill(scratch(t), Object.fromEntries(folders.map((folder) => [`${folder}/`, ''])))
    const watcher = watch(root, { recursive: true, ignore: '{out/{x,z},{deps,v{1..3}}}' })
    t.context.after(() => watcher.close())
    assertWatched(root, folders, ['a', 'a/out', 'a/out/x', 'a/v4', 'out', 'out/y'])
    fill(root, { 'out/z': '', 'out/deps': '', 'a/out/z': '' })
    t.deepEqual(await once(watcher, 'change'), ['rename', 'a/out/z'])
  },
  CRAWLING,
)

test(
  'ignore is not asked about a known entry that goes',
  async (t) => {
    const root = fill(scratch(t), { 'sub/file': '1' })
    const ignore = (name) => nodeFs.statSync(join(root, name)).isFIFO()
    const watcher = watch(root, { recursive: true, ignore })
    t.context.after(() => watcher.close())
    nodeFs.unlinkSync(join(root, 'sub/file'))
    t.deepEqual(await once(watcher, 'change'), ['rename', 'sub/file'])
  },
  CRAWLING,
)

test(
  'a recursive watch of a file has the events that it has on Node',
  async (t) => {
    const script = async ({ once, say }, parent) => {
      const fs = require('node:fs')
      const file = `${fs.mkdtempSync(`${parent}/`)}/file`
      fs.writeFileSync(file, '')
      const watcher = fs.watch(file, { recursive: true })
      fs.renameSync(file, `${file}.old`)
      say(await once(watcher, 'change'))
      watcher.close()
    }
    await alike(t, script, undefined, { args: [scratch(t)] })
  },
  CRAWLING,
)

test(
  'promises.watch gives the events that it has queued before it throws for an abort',
  async (t) => {
    const [root, controller, names] = [scratch(t), new AbortController(), []]
    const iterator = changes(root, { signal: controller.signal })
    const first = iterator.next()
    const witness = watch(root)
    t.context.after(() => witness.close())
    const hasAll = new Promise((resolve) => witness.on('change', (_, name) => name === 'c' && setImmediate(resolve)))
    fill(root, { 'a/': '', 'b/': '', 'c/': '' })
    await Promise.all([first, hasAll])
    controller.abort()
    const rest = async () => {
      for await (const { filename } of iterator) names.push(filename)
    }
    await t.throwsAsync(rest, { name: 'AbortError' })
    t.deepEqual(names, ['b', 'c'])
  },
  { skip: unlessLinux('both watchers hear of a change at once') || (isPortable && 'notify has a thread of its own') },
)
