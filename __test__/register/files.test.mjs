// The ways round the pool that file calls take under `register`.
import { alike, total } from '../support/alike.mjs'
import { onWindows, unlessLinux, withoutProc, withoutProgram, withoutSymlinks } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'

const NO_COPY = "Node's pool needs no copy of large data"
const HAS_JOBS = 'ReadFileJob' in process.binding('fs')

const inFolder = async (t, script, expected) => (await alike(t, script, expected, { args: [scratch(t)] })).fs

test('a read from the page cache has the same counts, bytes and position, and calls back later', async (t) => {
  const counts = await inFolder(t, async ({ say }, folder) => {
    const fs = require('node:fs')
    const { AsyncLocalStorage } = require('node:async_hooks')
    const storage = new AsyncLocalStorage()
    fs.writeFileSync(`${folder}/file`, 'abcdefghij')
    const read = (fd, view, ...span) =>
      new Promise((resolve) => {
        const order = []
        storage.run(span.length, fs.read, fd, view, ...span, (error, count, same) => {
          say(order, storage.getStore(), error?.message, count, same === view, [...new Uint8Array(view.buffer)])
          resolve()
        })
        process.nextTick(() => order.push('tick'))
        Promise.resolve().then(() => order.push('job'))
      })
    const fd = fs.openSync(`${folder}/file`)
    await read(fd, new Uint8Array(6), 1, 4, null)
    await read(fd, new Uint16Array(2), 0, 4, 8)
    await read(fd, new DataView(new ArrayBuffer(12), 2), 0, 10, null)
    await read(fd, new Uint8Array(new SharedArrayBuffer(3)), 0, 3, 1)
    await read(fd, new Uint8Array(2), 0, 2, null)
    await read(fd, new Uint8Array(2), 0, 2, 99)
    for (const other of [
      fs.openSync(folder),
      fs.openSync(`${folder}/file`, 'a'),
      fs.openSync(require('node:os').devNull),
      999,
    ]) {
      await read(other, new Uint8Array(2), 0, 2, null)
    }
    const { isLinux, proc } = require('./__test__/support/platform.mjs')
    await read(fs.openSync(isLinux ? proc.path('sys/kernel/ostype') : 'LICENSE'), new Uint8Array(9), 0, 9, null)
  })
  t.is(counts.moved, 11)
})

test(
  'a file that is only partly in memory gives no short read',
  async (t) => {
    const script = async ({ say }, folder) => {
      const fs = require('node:fs')
      const { execFileSync } = require('node:child_process')
      const [path, bytes] = [`${folder}/${process.pid}`, require('node:crypto').randomBytes(100_000)]
      for (const position of [0, null]) {
        fs.writeFileSync(path, bytes, { flush: true })
        execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0'], { stdio: 'ignore' })
        const handle = await fs.promises.open(path, 'r+')
        // Writing whole pages brings in only those.
        fs.writeSync(handle.fd, bytes, 0, 8192, 0)
        const { bytesRead, buffer } = await handle.read(Buffer.alloc(90_000), 0, 90_000, position)
        const next = await handle.read(Buffer.alloc(20_000), 0, 20_000, null)
        say(bytesRead, buffer.equals(bytes.subarray(0, 90_000)), next.bytesRead)
        await handle.close()
      }
    }
    t.is((await inFolder(t, script, ['90000 true 20000', '90000 true 10000'])).moved, 4)
  },
  { skip: unlessLinux('dd takes a file out of the page cache') },
)

test(
  'reads at the current position each get a whole stretch of a file that is only partly in memory',
  async (t) => {
    const script = async ({ say }, folder) => {
      const fs = require('node:fs')
      const [path, SIZE] = [`${folder}/${process.pid}`, 12_288]
      const blocks = Array.from({ length: 16 }, (_, index) => Buffer.alloc(SIZE, index))
      fs.writeFileSync(path, Buffer.concat(blocks), { flush: true })
      require('node:child_process').execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0'], { stdio: 'ignore' })
      const fd = fs.openSync(path, 'r+')
      fs.writeSync(fd, blocks[0], 0, 4096, 0)
      const parts = blocks.map(() => Buffer.alloc(SIZE, 255))
      const read = (part) => new Promise((resolve) => fs.read(fd, part, 0, SIZE, null, resolve))
      await Promise.all(parts.map((part, index) => (index % 2 ? fs.readSync(fd, part) : read(part))))
      say(Buffer.concat(parts.sort(Buffer.compare)).equals(Buffer.concat(blocks)))
    }
    t.is((await inFolder(t, script, ['true'])).moved, 8)
  },
  { skip: unlessLinux('dd takes a file out of the page cache') },
)

test(
  'threads that read at one position get each record of a file once, and whole',
  async (t) => {
    const script = async ({ say, once }, folder) => {
      const fs = require('node:fs')
      const { Worker } = require('node:worker_threads')
      const [path, RECORDS] = [`${folder}/${process.pid}`, 60_000]
      const words = Uint32Array.from({ length: 3 * RECORDS }, (_, index) => Math.floor(index / 3))
      fs.writeFileSync(path, words)
      const [fd, seen] = [fs.openSync(path), new Int32Array(new SharedArrayBuffer(4 * RECORDS))]
      async function drain([fd, seen], read) {
        for (const record = new Uint32Array(3); (await read(fd, record, 0, 12, null)).bytesRead > 0;) {
          Atomics.add(seen, record[0], record[0] === record[2] ? 1 : 2)
        }
      }
      const source = `const { workerData, parentPort } = require('node:worker_threads')
        parentPort.postMessage('ready')
        parentPort.once('message', () => (${drain})(workerData, (...args) => ({ bytesRead: require('node:fs').readSync(...args) })))`
      const worker = new Worker(source, { eval: true, workerData: [fd, seen] })
      await once(worker, 'message')
      const read = require('node:util').promisify(fs.read)
      await read(fd, Buffer.alloc(1), 0, 1, 0)
      worker.postMessage('start')
      await Promise.all([drain([fd, seen], read), once(worker, 'exit')])
      say(seen.every((count) => count === 1))
    }
    t.true((await inFolder(t, script, ['true'])).moved > 0)
  },
  { skip: unlessLinux('elsewhere no read is made on the calling thread') },
)

test(
  'a read of a pipe waits off the thread, and returns what there is',
  async (t) => {
    const script = async ({ say }, folder) => {
      const fs = require('node:fs')
      const path = `${folder}/${process.pid}`
      require('node:child_process').execFileSync('mkfifo', [path])
      const handle = await fs.promises.open(path, 'r+')
      const waiting = handle.read(Buffer.alloc(10), 0, 10, null)
      fs.writeSync(handle.fd, 'abc')
      say((await waiting).bytesRead)
      fs.writeSync(handle.fd, 'de')
      say((await handle.read(Buffer.alloc(10), 0, 10, null)).bytesRead)
      await handle.close()
    }
    t.is((await inFolder(t, script, ['3', '2'])).moved, 2)
  },
  { skip: withoutProgram('mkfifo') },
)

test('reads that the cache answers let timers and immediates run', async (t) => {
  const script = ({ say }) => {
    const fs = require('node:fs')
    const fd = fs.openSync(process.execPath)
    let isOver = false
    const again = () => (isOver ? say('over') : fs.read(fd, Buffer.alloc(8), 0, 8, 0, again))
    setTimeout(() => setImmediate(() => (isOver = true)), 20)
    again()
  }
  t.true((await inFolder(t, script, ['"over"'])).moved > 0)
})

test('transfers of every size give the same results, whichever pool has them', async (t) => {
  const counts = await inFolder(t, async ({ say }, folder) => {
    const fs = require('node:fs')
    const digest = (bytes) => require('node:crypto').hash('md5', bytes)
    const call = (name, ...args) =>
      new Promise((resolve) =>
        fs[name](...args, (error, count, same) => resolve([error?.message, count, same === args[1]])),
      )
    const transfer = async (size) => {
      const [path, bytes] = [`${folder}/${process.pid}-${size}`, Buffer.alloc(size, `${size}`)]
      const handle = await fs.promises.open(path, 'w+')
      const parts = [bytes.subarray(0, 3), new Uint16Array([1, 2]), Buffer.alloc(0), bytes.subarray(3)]
      const back = Buffer.alloc(size)
      const results = [
        await call('write', handle.fd, bytes),
        await call('writev', handle.fd, parts),
        (await handle.write(bytes, 1)).bytesWritten,
        (await handle.writev(parts, 5)).bytesWritten,
        await call('read', handle.fd, back, 0, size, 2),
        digest(back),
        (await handle.readv([back], 7)).bytesRead,
        await call('write', fs.openSync(path), bytes),
      ]
      await handle.close()
      return [results, digest(back), digest(fs.readFileSync(path))]
    }
    const sizes = [10, 16_384, 16_385, 131_068, 131_072, 131_073, 3_000_000]
    for (const size of sizes) say(await transfer(size))
    say(await Promise.all(sizes.map(transfer)))
  })
  t.true(counts.moved > 0 && counts.left[NO_COPY] > 0)
})

test("a descriptor's calls follow one that Node has, until it is over", async (t) => {
  const script = async ({ say }, folder) => {
    const fs = require('node:fs')
    const { promisify } = require('node:util')
    const fd = fs.openSync(`${folder}/${process.pid}`, 'w')
    const write = promisify(fs.write)
    await Promise.all([
      write(fd, Buffer.alloc(2 ** 20), 0, 2 ** 20, 0),
      write(fd, 'x', 2 ** 20),
      promisify(fs.fsync)(fd),
    ])
    say((await promisify(fs.fstat)(fd)).size)
  }
  const { moved, left } = await inFolder(t, script, [`${2 ** 20 + 1}`])
  t.deepEqual([moved, left[NO_COPY], left['Node has an earlier call on the descriptor']], [1, 1, 2])
})

test('whole files go to Node while they are large, and come back once they are small', async (t) => {
  const counts = await inFolder(t, async ({ say }, folder) => {
    const fs = require('node:fs')
    const path = `${folder}/${process.pid}`
    for (const readFile of [fs.promises.readFile, require('node:util').promisify(fs.readFile)]) {
      for (const size of [2_000_000, 10]) {
        await fs.promises.writeFile(path, 'x'.repeat(size))
        for (let round = 0; round < 60; round++) say((await readFile(path)).length)
        say(await readFile(`${folder}/missing`).catch((error) => ({ ...error })))
      }
    }
  })
  const left = total(counts.left)
  t.true(HAS_JOBS ? left > 90 && left < 200 && counts.moved > 40 : left === 0, `${left} were left`)
})

test('calls of a middling size stay while they are few, go to Node in a crowd, and come back after it', async (t) => {
  const script = async ({ say }, folder, name, width) => {
    const fs = require('node:fs')
    const { promisify } = require('node:util')
    const bytes = Buffer.alloc(65_536, 'abc')
    const paths = Array.from({ length: Number(width) }, (_, lane) => `${folder}/${process.pid}-${lane}`)
    for (const path of paths) fs.writeFileSync(path, bytes)
    const fds = paths.map((path) => fs.openSync(path, 'r+'))
    const call = {
      write: (lane) => promisify(fs.write)(fds[lane] ?? 9999, bytes, 0, bytes.length, 0).then((to) => to.bytesWritten),
      readFile: (lane) => promisify(fs.readFile)(paths[lane] ?? folder).then((back) => back.equals(bytes)),
      writeFile: (lane) => promisify(fs.writeFile)(paths[lane] ?? folder, bytes),
      'promises.readFile': (lane) => fs.promises.readFile(paths[lane] ?? folder).then((back) => back.equals(bytes)),
      'promises.writeFile': (lane) => fs.promises.writeFile(paths[lane] ?? folder, bytes),
    }[name]
    const oneByOne = async () => {
      for (let round = 0; round < 60; round++) say(await call(0))
    }
    await oneByOne()
    say(await Promise.all(paths.map((_, lane) => call(lane))))
    say(await Promise.all(paths.map(() => call(-1).catch((error) => error.code))))
    await oneByOne()
  }
  for (const name of ['write', 'readFile', 'writeFile', 'promises.readFile', 'promises.writeFile']) {
    const { fs } = await alike(t, script, undefined, { args: [scratch(t), name, '20'] })
    const left = total(fs.left)
    t.true(name === 'write' || HAS_JOBS ? left >= 5 && left <= 75 : left === 0, `${name}: ${left} were left`)
  }
})

test("a FileHandle has Node's prototype, whose patches are called", async (t) => {
  const script = async ({ say }) => {
    const { open } = require('node:fs/promises')
    const handles = [await open(process.execPath), await open(process.execPath)]
    const { prototype } = handles[0].constructor
    say(handles.map((handle) => Object.getPrototypeOf(handle) === prototype))
    say(Object.keys(prototype), prototype.read.name, prototype.read.length)
    const { read } = prototype
    prototype.read = function (...args) {
      say('patch')
      return read.apply(this, args)
    }
    for (const handle of handles) say((await handle.read(Buffer.alloc(4), 0, 4, 0)).buffer)
    await Promise.all(handles.map((handle) => handle.close()))
    say(await handles[0].stat().catch((error) => error.code))
  }
  t.is((await inFolder(t, script)).moved, 2)
})

test(
  'a wide tree is listed and removed, and what its links lead to stays',
  async (t) => {
    const counts = await inFolder(t, async ({ say }, folder) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${folder}/`))
      for (let index = 0; index < 12; index++) {
        for (const root of ['tree/only', 'kept']) fs.mkdirSync(`${root}/${index}/below`, { recursive: true })
        fs.writeFileSync(`tree/only/${index}/below/file`, '')
      }
      const entries = await fs.promises.readdir('./tree/', { recursive: true, withFileTypes: true })
      say(entries.map((entry) => [entry.parentPath, entry.name, entry.isFile()]))
      for (const link of ['tree/link', 'tree/only/link', 'tree/only/3/link', 'link']) {
        fs.symlinkSync(`${process.cwd()}/kept`, link)
      }
      for (const path of ['tree', 'link']) await fs.promises.rm(path, { recursive: true })
      say(fs.readdirSync('.', { recursive: true }))
    })
    t.true(counts.moved >= 2)
  },
  { skip: withoutSymlinks },
)

test(
  'cp gives the same trees and errors, whatever is in its way',
  async (t) => {
    const counts = await inFolder(t, async ({ say }, folder) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${folder}/`))
      const describe = (path) => {
        const stats = fs.lstatSync(path, { throwIfNoEntry: false })
        if (stats?.isDirectory())
          return [path, stats.mode, fs.readdirSync(path).map((name) => describe(`${path}/${name}`))]
        return [path, stats?.mode, stats?.uid, stats?.nlink, stats?.isFile() && fs.readFileSync(path, 'utf8')]
      }
      const copy = async (from, to, options = { recursive: true }) => {
        const error = await fs.promises.cp(from, to, options).catch((error) => error)
        say(error?.code, error?.message.replaceAll(process.cwd(), ''), describe(to))
      }
      for (let index = 0; index < 90; index++) {
        fs.mkdirSync(`tree/${index % 9}/empty`, { recursive: true, mode: 0o750 })
        fs.writeFileSync(`tree/${index % 9}/${index}`, 'x'.repeat(index))
      }
      for (const [name, mode] of Object.entries({ '1/1': 0o4755, '2/2': 0o400, '3/empty': 0o2500, 4: 0o777 })) {
        fs.chmodSync(`tree/${name}`, mode)
      }
      fs.linkSync('tree/1/1', 'tree/hard')
      fs.symlinkSync('tree', 'link')
      await copy('tree', 'new')
      await copy('tree/', './slashes/', { recursive: true, force: false, errorOnExist: true })
      await copy('tree/1/1', 'file')
      await copy('tree/2', 'new/3')
      await copy('tree/1', 'missing/parents/too')
      for (const to of ['tree', 'tree/1/inside', 'link/inside', 'new/../tree/inside', 'file']) await copy('tree', to)
      for (const from of ['nothing', 'link']) await copy(from, `of-${from}`)
      for (const options of [{}, { recursive: true, force: undefined }, Object.create({ recursive: true })]) {
        await copy('tree', 'refused', options)
      }
      await copy('tree', 'filtered', { recursive: true, filter: (path) => !path.endsWith('1') })
      await new Promise((resolve) => fs.cp('tree/5', 'called', { recursive: true }, (...args) => resolve(say(args))))
      fs.symlinkSync('6', 'tree/6/link')
      await copy('tree/6', 'linked')
      // Only the copy has a path that is too long, so this fails half way.
      const deep = Array(19).fill('d'.repeat(200)).join('/')
      fs.mkdirSync(`t/${deep}`, { recursive: true })
      for (const path of ['t/first', `t/${deep}/${'f'.repeat(200)}`]) fs.writeFileSync(path, '')
      say(
        await fs.promises
          .cp('t', 'n'.repeat(200), { recursive: true, force: false, errorOnExist: true })
          .catch(({ code }) => code),
      )
      fs.renameSync('n'.repeat(200), 'n')
      fs.rmSync('n', { recursive: true })
    })
    t.true(counts.moved >= ('CpDirJob' in process.binding('fs') ? 15 : 0))
  },
  { skip: unlessLinux('it uses modes, links and the limit of a path') },
)

test(
  'exact stats have the same times, also from before 1970',
  async (t) => {
    const script = async ({ say }, folder) => {
      const fs = require('node:fs')
      const path = `${folder}/${process.pid}`
      require('node:child_process').execFileSync('touch', ['-d', '1960-01-01 00:00:00.25', path])
      const stats = await fs.promises.stat(path, { bigint: true })
      say(require('node:util').isDeepStrictEqual(stats, fs.statSync(path, { bigint: true })), stats.mtimeNs < 0n)
    }
    t.is((await inFolder(t, script, ['true true'])).moved, 1)
  },
  { skip: withoutProgram('touch') },
)

test('a failed mkdtemp names the path that it tried', async (t) => {
  const script = async ({ say }, folder) => {
    const fs = require('node:fs')
    for (const mkdtemp of [fs.promises.mkdtemp, require('node:util').promisify(fs.mkdtemp)]) {
      const { code, message, path } = await mkdtemp(`${folder}/missing/a-`).catch((error) => error)
      say(code, path.endsWith('XXXXXX'), message.includes(path))
    }
  }
  await inFolder(t, script)
})

test(
  'large reads from the current position that are in flight together are each of one piece',
  async (t) => {
    const script = async ({ say }, parent) => {
      const [fs, size] = [require('node:fs'), 4 << 20]
      const path = `${parent}/${process.pid}`
      fs.writeFileSync(path, Buffer.concat([1, 2, 3].map((value) => Buffer.alloc(size, value))))
      const handle = await fs.promises.open(path)
      const buffers = [1, 2, 3].map(() => Buffer.alloc(size))
      await Promise.all([handle.stat(), ...buffers.map((buffer) => handle.read(buffer, 0, size, null))])
      say(buffers.map((buffer) => buffer.equals(Buffer.alloc(size, buffer[0]))))
      await handle.close()
    }
    await inFolder(t, script, ['[true,true,true]'])
  },
  { skip: unlessLinux('it locks the position') },
)

test(
  'a standard descriptor that was closed before the first call goes to the file that the call opens',
  async (t) => {
    const script = ({ say }) => {
      const fs = require('node:fs')
      fs.closeSync(0)
      fs.open(process.execPath, (_error, fd) => fs.stat('/', () => say(fd)))
    }
    t.like(await inFolder(t, script, ['0']), { moved: 1, left: { 'a standard descriptor is closed': 1 } })
  },
  { skip: onWindows('its numbers are not handed out so') },
)

test('a large writeFile whose buffer is transferred away just after the call fails', async (t) => {
  const script = async (_uvium, path) => {
    const { writeFile } = require('uvium/fs/promises')
    const bytes = new Uint8Array(3 << 20)
    const written = writeFile(path, bytes)
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] })
    console.log(await written.catch(({ code }) => code))
  }
  t.deepEqual(await linesOf(script, { args: [`${scratch(t)}/file`] }), ['EFAULT'])
})

test('a copy has the owner and times that this Node gives it, and an error names a path as the system got it', async (t) => {
  await inFolder(t, async ({ say }, parent) => {
    const fs = require('node:fs')
    process.chdir(fs.mkdtempSync(`${parent}/`))
    fs.writeFileSync('file', 'a')
    fs.utimesSync('file', 1000, 2000)
    if (process.getuid?.() === 0) fs.chownSync('file', 1, 1)
    await fs.promises.copyFile('file', 'copy')
    say(fs.statSync('copy').uid, fs.statSync('copy').atimeMs === 1e6)
    say(await fs.promises.stat('\ud800').catch(({ path }) => path.at(-1)))
  })
})

test('a Worker reads, writes and truncates files of every size', async (t) => {
  const script = async ({ say, once }, parent) => {
    const work = async (path) => {
      const [fs, sizes] = [require('node:fs'), []]
      for (const size of [10, 3e6]) {
        await fs.promises.writeFile(path, Buffer.alloc(size))
        await fs.promises.truncate(path, size - 1)
        sizes.push((await fs.promises.readFile(path)).length)
        sizes.push((await require('node:util').promisify(fs.readFile)(path, 'latin1')).length)
      }
      sizes.push(await fs.promises.readFile(`${path}-missing`).catch(({ code }) => code))
      require('node:worker_threads').parentPort.postMessage(sizes)
    }
    const source = `(${work})(${JSON.stringify(`${parent}/${process.pid}`)})`
    const execArgv = process.execArgv.includes('--require') ? ['--require', 'uvium/register'] : []
    say(...(await once(new (require('node:worker_threads').Worker)(source, { eval: true, execArgv }), 'message')))
  }
  await inFolder(t, script, ['[9,9,2999999,2999999,"ENOENT"]'])
})

test('readv fills as many buffers as on Node', async (t) => {
  await inFolder(t, async ({ say }, parent) => {
    const [fs, path] = [require('node:fs/promises'), `${parent}/${process.pid}`]
    await fs.writeFile(path, Buffer.alloc(2000))
    const handle = await fs.open(path)
    for (const length of [1024, 1025])
      say(
        (
          await handle.readv(
            Array.from({ length }, () => Buffer.alloc(1)),
            0,
          )
        ).bytesRead,
      )
    await handle.close()
  })
})

test('a call with more arguments than Node takes is refused, and does nothing', async (t) => {
  await inFolder(t, async ({ say }, parent) => {
    const fs = require('node:fs')
    const file = `${fs.mkdtempSync(`${parent}/`)}/file`
    fs.writeFileSync(file, 'abc')
    const fd = fs.openSync(file, 'r+')
    const calls = [
      ['unlink', file, {}],
      ['stat', file, {}, 0],
      ['writeFile', file, '', {}, 0],
      ['exists', file, 0],
      ['ftruncate', fd, 0, 0],
      ['read', fd, Buffer.alloc(2), 0, 2],
      ['writev', fd, [Buffer.from('x')], 0, 0],
    ]
    for (const [name, ...args] of calls)
      await new Promise((resolve) => fs[name](...args, resolve)).catch(({ code }) => say(name, code))
    say(fs.readFileSync(file, 'utf8'))
  })
})

test(
  'a failed read of a whole file names its path where Node does',
  async (t) => {
    const counts = await inFolder(t, async ({ say }) => {
      const fs = require('node:fs')
      for (const readFile of [fs.promises.readFile, require('node:util').promisify(fs.readFile)])
        for (const path of ['/proc/self/mem', '/']) await readFile(path).catch((error) => say(error.message, error))
    })
    t.is(counts.moved, 4)
  },
  { skip: withoutProc },
)

test(
  'a write that raises a signal reaches its listener',
  async (t) => {
    const script = async ({ once, say }, parent) => {
      const fs = require('node:fs')
      const fifo = `${fs.mkdtempSync(`${parent}/`)}/fifo`
      require('node:child_process').execFileSync('mkfifo', [fifo])
      const [reader, writer] = ['r+', 'w'].map((flags) => fs.openSync(fifo, flags))
      fs.closeSync(reader)
      const [heard, limit] = [once(process, 'SIGPIPE'), setTimeout(say, 10_000, 'no signal')]
      say((await new Promise((resolve) => fs.write(writer, 'x', resolve))).code, (await heard)[0])
      clearTimeout(limit)
    }
    t.is((await inFolder(t, script, ['"EPIPE" "SIGPIPE"'])).moved, 1)
  },
  { skip: onWindows('there is no SIGPIPE') },
)
