// File calls that meet with other writers, or whose details a program can tell.
import { alike } from '../support/alike.mjs'
import { onWindows, unlessLinux, withoutSymlinks, withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'

const inFolder = (t, script, expected) => alike(t, script, expected, { args: [scratch(t)] })

test(
  'large appends do not land inside each other',
  async (t) => {
    const script = async ({ say }, folder) => {
      const [fs, { promisify }] = [require('node:fs'), require('node:util')]
      const [path, own] = [`${folder}/${process.pid}`, require('uvium').fs.promises]
      const fd = fs.openSync(path, 'a')
      const ways = [
        (text) => promisify(fs.appendFile)(path, text),
        (text) => promisify(fs.appendFile)(fd, text),
        (text) => promisify(fs.write)(fd, text),
        (text) => promisify(fs.writev)(fd, [Buffer.from(text)]),
        (text) => own.write(fd, text),
      ]
      const runs = new Set()
      for (const append of ways) {
        fs.truncateSync(path)
        await Promise.all(['-', ...[...'abc'].map((letter) => letter.repeat(3e6))].map(append))
        runs.add(fs.readFileSync(path, 'latin1').match(/-|a+|b+|c+/g).length)
      }
      say([...runs])
    }
    await inFolder(t, script, ['[4]'])
  },
  { skip: onWindows('an append is not atomic') },
)

test(
  'a large write goes on while the thread is busy',
  async (t) => {
    const script = async ({ say }, folder) => {
      const [fs, { execFileSync }] = [require('node:fs'), require('node:child_process')]
      execFileSync('mkfifo', [`${folder}/${process.pid}`])
      fs.writeFile(fs.openSync(`${folder}/${process.pid}`, 'r+'), Buffer.alloc(3e6), say)
      say(execFileSync('head', ['-c3000000', `${folder}/${process.pid}`], { maxBuffer: 4e6 }).length)
    }
    await inFolder(t, script, ['3000000', 'null'])
  },
  { skip: onWindows('there are no FIFOs') },
)

test(
  'aligned buffers are read and written with O_DIRECT',
  async (t) => {
    const script = async ({ say }, folder) => {
      const { promises, constants } = require('node:fs')
      const memory = Buffer.from(new WebAssembly.Memory({ initial: 2 }).buffer).fill(7, 0, 65536)
      const flags = constants.O_DIRECT | constants.O_RDWR | constants.O_CREAT
      const file = await promises.open(`${folder}/${process.pid}`, flags).catch(({ code }) => say(code) && undefined)
      // Not every file system has it.
      if (!file) return
      say((await file.write(memory, 0, 8192, 0)).bytesWritten, (await file.read(memory, 65536, 4096, 4096)).bytesRead)
      say(memory[65536 + 4095])
      await file.close()
    }
    await inFolder(t, script)
  },
  { skip: unlessLinux('O_DIRECT') },
)

test('a null or missing offset or length means what it does to Node, and so does a fraction of a second', async (t) => {
  await inFolder(t, async ({ say }, folder) => {
    const fs = require('node:fs')
    const path = `${folder}/${process.pid}`
    for (const span of [[null, 2, 3], [1, null, 3], [null, null, 3], [undefined, undefined, 3], [{ length: null }]]) {
      fs.writeFileSync(path, '0123456789')
      const file = await fs.promises.open(path, 'r+')
      const count = (call) =>
        new Promise((resolve) => call(file.fd, Buffer.from('abcdef'), ...span, (_, n) => resolve(n)))
      say(await count(fs.read), (await file.read(Buffer.alloc(6), ...span)).bytesRead)
      say(
        await count(fs.write),
        (await file.write(Buffer.from('ABCDEF'), ...span)).bytesWritten,
        fs.readFileSync(path, 'utf8'),
      )
      await file.close()
    }
    await fs.promises.utimes(path, 0, new Date(1_700_000_000_123))
    say(`${fs.statSync(path, { bigint: true }).mtimeNs}`)
  })
})

test(
  'a copy of a tree leaves what another has put into it meanwhile, and the modes of its folders',
  async (t) => {
    const script = async (_uvium, folder) => {
      const fs = require('node:fs')
      const [from, to] = [`${folder}/from`, `${folder}/to`]
      for (let index = 0; index < 400; index++) {
        fs.mkdirSync(`${from}/${index}`, { recursive: true })
        fs.writeFileSync(`${from}/${index}/file`, 'copied')
      }
      const copy = require('uvium/fs/promises').cp(from, to, { recursive: true })
      while (!fs.existsSync(`${to}/99`)) await new Promise(setImmediate)
      fs.writeFileSync(`${to}/99/file`, 'theirs')
      fs.writeFileSync(`${to}/99/other`, 'theirs')
      await copy
      console.log(fs.readFileSync(`${to}/99/file`, 'utf8'), fs.statSync(to).mode === fs.statSync(from).mode)
    }
    t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['theirs true'])
  },
  { skip: !('CpDirJob' in process.binding('fs')) ? 'this Node copies in steps' : onWindows('Node copies') },
)

test(
  'a copy of a tree that fails removes nothing, and says what Node does',
  async (t) => {
    const script = async ({ say }, folder) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${folder}/`))
      const [deep, to] = [Array(19).fill('d'.repeat(200)).join('/'), 'n'.repeat(200)]
      fs.mkdirSync(`t/${deep}`, { recursive: true })
      // Only the copy of the last has a path that is too long.
      for (const path of ['t/first', `t/${deep}/${'f'.repeat(200)}`]) fs.writeFileSync(path, 'copied')
      const names = []
      const watcher = fs.watch('.')
      const hasSeenAll = new Promise((resolve) =>
        watcher.on('change', (event, name) => (name === 'last' ? resolve() : event === 'rename' && names.push(name))),
      )
      const error = await fs.promises.cp('t', to, { recursive: true }).catch((error) => error)
      say(error.message, { ...error })
      fs.mkdirSync('last')
      await hasSeenAll
      watcher.close()
      say(names.length)
      fs.renameSync(to, 'n')
    }
    t.true((await inFolder(t, script)).fs.moved > 0)
  },
  { skip: !('CpDirJob' in process.binding('fs')) ? 'this Node copies in steps' : unlessLinux('the limit of a path') },
)

test(
  'a burst of writes is one event of a watch',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      const [folder, seen] = [fs.mkdtempSync(`${parent}/`), []]
      fs.writeFileSync(`${folder}/log`, '')
      const watcher = fs.watch(folder, (event, name) =>
        name === 'last' ? (say(seen), watcher.close()) : seen.push(`${event} ${name}`),
      )
      for (let line = 0; line < 1000; line++) fs.appendFileSync(`${folder}/log`, 'line')
      fs.mkdirSync(`${folder}/last`)
    }
    await inFolder(t, script, ['["change log"]'])
  },
  { skip: unlessLinux('inotify merges them') },
)

test(
  'a recursive watch tells of changes behind links',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${parent}/`))
      for (const name of ['root', 'folder']) fs.mkdirSync(name)
      fs.writeFileSync('file', '')
      for (const name of ['file', 'folder']) fs.symlinkSync(`../${name}`, `root/${name}`)
      const [seen, watcher] = [new Set(), fs.watch('root', { recursive: true })]
      watcher.on(
        'change',
        (event, name) => seen.add(`${event} ${name}`).size === 2 && (say([...seen].sort()), watcher.close()),
      )
      for (const name of ['file', 'folder/new']) fs.appendFileSync(name, 'a')
    }
    await inFolder(t, script, ['["rename file","rename folder"]'])
  },
  { skip: unlessLinux('Node crawls the tree itself') || withoutSymlinks },
)

test(
  'a folder that cannot be entered ends a recursive watch or listing only where it does in Node',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      const folder = fs.mkdtempSync(`${parent}/`)
      fs.watch(folder, { recursive: true }).close()
      fs.mkdirSync(`${folder}/locked/inner`, { recursive: true })
      for (const path of [parent, folder]) fs.chmodSync(path, 0o755)
      const user = process.geteuid()
      const asNobody = async (mode, action) => {
        fs.chmodSync(`${folder}/locked`, mode)
        process.seteuid(user || 65534)
        say(await action().catch(({ code }) => code))
        process.seteuid(user)
        fs.chmodSync(`${folder}/locked`, 0o700)
      }
      await fs.promises.stat(folder)
      await asNobody(0o444, () => fs.promises.readdir(folder, { recursive: true }))
      await asNobody(0, async () => {
        const watcher = fs.watch(folder, { recursive: true })
        await fs.promises.stat(folder)
        return watcher.close() ?? 'started'
      })
    }
    await inFolder(t, script)
  },
  { skip: unlessLinux('Node crawls the tree itself') || withoutUnreadableFiles },
)

test('a write does not overtake the first look of watchFile', async (t) => {
  const script = async ({ say }, folder) => {
    const fs = require('node:fs')
    const path = `${folder}/${process.pid}`
    await fs.promises.writeFile(path, 'old')
    // One of Node's four threads comes free well before the others.
    for (const rounds of [5e4, 5e5, 5e5, 5e5]) require('node:crypto').pbkdf2('a', 'b', rounds, 32, 'sha256', () => {})
    const change = new Promise((resolve) => fs.watchFile(path, { interval: 5 }, (_, before) => resolve(before.size)))
    await fs.promises.writeFile(path, 'changed')
    say(await change)
    fs.unwatchFile(path)
    await fs.promises.unlink(path)
  }
  t.like(await inFolder(t, script, ['3']), { fs: { moved: 2 } })
})

test('writing nothing to a descriptor fails if it cannot be written to', async (t) => {
  const script = async ({ say }, folder) => {
    const [fs, { promisify }] = [require('node:fs'), require('node:util')]
    const path = `${folder}/${process.pid}`
    await fs.promises.writeFile(path, '')
    for (const flag of ['r', 'w']) {
      const fd = fs.openSync(path, flag)
      for (const write of [fs.writeFile, fs.appendFile]) say(await promisify(write)(fd, '').catch(({ code }) => code))
    }
  }
  t.true((await inFolder(t, script)).fs.moved > 0)
})

test(
  "a FileHandle's writeFile with flush works on what cannot be flushed",
  async (t) => {
    const script = async ({ say }) => {
      const handle = await require('node:fs/promises').open('/dev/null', 'w')
      for (const flush of [true, 'yes']) say(await handle.writeFile('a', { flush }).catch(({ code }) => code))
      await handle.close()
    }
    t.true((await alike(t, script)).fs.moved > 0)
  },
  { skip: onWindows('there is no /dev/null') },
)

test(
  'readFile of a descriptor gives what came before a read that would have had to wait',
  async (t) => {
    const script = async ({ say }, folder) => {
      const [fs, { promisify }] = [require('node:fs'), require('node:util')]
      const path = `${folder}/${process.pid}`
      require('node:child_process').execFileSync('mkfifo', [path])
      const fd = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_NONBLOCK)
      await promisify(fs.write)(fd, 'so far')
      say(await promisify(fs.readFile)(fd, 'utf8'))
    }
    t.like(await inFolder(t, script, ['"so far"']), { fs: { moved: 1 } })
  },
  { skip: onWindows('there are no FIFOs') },
)

test('a callback that throws inside an aborted writeFile is called once', async (t) => {
  const script = async ({ say }, folder) => {
    const fs = require('node:fs')
    const fd = fs.openSync(`${folder}/${process.pid}`, 'w')
    try {
      fs.writeFile(fd, 'text', { signal: AbortSignal.abort() }, (error) => {
        say(error.name)
        throw new RangeError()
      })
    } catch ({ name }) {
      say(name)
    }
    await require('node:util').promisify(fs.close)(fd)
  }
  t.like(await inFolder(t, script, ['"AbortError"', '"RangeError"']), { fs: { moved: 1 } })
})
