import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import nodeFs from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { errorCodes, fs, pipe, UvError } from 'uvium'
import { inEachForm } from '../support/forms.mjs'
import {
  isLinux,
  isWindows,
  onWindows,
  proc,
  unlessLinux,
  withoutProc,
  withoutProgram,
  withoutSymlinks,
} from '../support/platform.mjs'
import { linesOf, scratch, test, isPortable } from '../support/test.mjs'

const MIB = 2 ** 20
const { O_RDWR, O_CREAT, O_EXCL, O_NOFOLLOW, W_OK, X_OK } = fs.constants

inEachForm('reads and writes at an offset or at the current position', async (t, fs, at) => {
  const fd = await fs.open(at('file'), O_RDWR | O_CREAT | O_EXCL, 0o600)
  t.is(await fs.write(fd, ['ab', Buffer.from('cd')]), 4)
  t.is(await fs.write(fd, 'X', 1), 1)
  await fs.write(fd, 'ef')
  const parts = [Buffer.alloc(2), Buffer.alloc(0), Buffer.alloc(9, '.')]
  t.is(await fs.read(fd, parts, 0), 6)
  t.deepEqual(parts.map(String), ['aX', '', 'cdef.....'])
  t.is(await fs.read(fd, parts[0]), 0)
  await fs.ftruncate(fd, 3)
  await Promise.all([fs.fsync(fd), fs.fdatasync(fd)])
  await fs.close(fd)
  t.is(await fs.readFile(at('file'), { encoding: 'utf8' }), 'aXc')
  await t.throwsAsync(fs.open(at('file'), 'wx'), { instanceOf: UvError, code: 'EEXIST' })
})

test(
  'large reads from the current position that are in flight together each get one stretch of the file',
  async (t) => {
    const [path, size, values] = [join(scratch(t), 'file'), 4 * MIB, [1, 2, 3]]
    nodeFs.writeFileSync(path, Buffer.concat(values.map((value) => Buffer.alloc(size, value))))
    const fd = await fs.promises.open(path)
    const buffers = values.map(() => Buffer.alloc(size))
    const counts = await Promise.all(buffers.map((buffer) => fs.promises.read(fd, buffer)))
    await fs.promises.close(fd)
    t.deepEqual(counts, [size, size, size])
    t.deepEqual(buffers.map((buffer) => buffer[0]).sort(), values)
    t.true(buffers.every((buffer) => buffer.equals(Buffer.alloc(size, buffer[0]))))
  },
  { skip: unlessLinux('it locks the position') },
)

inEachForm('moves more buffers than one call takes, and more bytes than one piece', async (t, fs, at) => {
  const parts = Array.from({ length: 3000 }, (_, index) => randomBytes(index))
  const [fd, total] = [await fs.open(at('file'), 'w+'), Buffer.concat(parts)]
  t.is(await fs.write(fd, parts), total.length)
  const copies = parts.map((part) => Buffer.alloc(part.length))
  t.is(await fs.read(fd, [...copies, Buffer.alloc(3 * MIB)], 0), total.length)
  await fs.close(fd)
  t.true(Buffer.concat(copies).equals(total) && (await fs.readFile(at('file'))).equals(total))
})

inEachForm('works past 4 GiB', async (t, fs, at) => {
  const [fd, far, byte] = [await fs.open(at('sparse'), 'w+'), 5 * 2 ** 30, Buffer.alloc(1)]
  await fs.write(fd, 'z', BigInt(far))
  await fs.read(fd, byte, far)
  t.deepEqual([String(byte), (await fs.fstat(fd)).size], ['z', far + 1])
  await fs.close(fd)
  await t.throwsAsync(fs.readFile(at('sparse')), { code: 'EFBIG' })
})

const describe = (entries) => entries.map(({ name, type }) => `${name}:${type}`)

inEachForm('makes, lists and removes folders', async (t, fs, at) => {
  const made = await fs.mkdtemp(at('made-XXXXXX'))
  const { fd, path } = await fs.mkstemp(join(made, 'file-XXXXXX'))
  await fs.close(fd)
  await fs.rename(path, join(made, 'z'))
  await fs.mkdir(join(made, 'a'))
  await fs.link(join(made, 'z'), join(made, 'a', 'hard'))
  t.deepEqual(describe(await fs.scandir(made)), ['a:dir', 'z:file'])
  t.deepEqual(describe(await fs.scandir(made, { recursive: true })), ['a:dir', 'z:file', `${join('a', 'hard')}:file`])
  t.is((await fs.stat(join(made, 'z'))).nlink, 2)
  await t.throwsAsync(fs.scandir(join(made, 'z')), { code: 'ENOTDIR' })
  await t.throwsAsync(fs.rmdir(join(made, 'a')), { code: 'ENOTEMPTY' })
  await fs.unlink(join(made, 'a', 'hard'))
  await fs.rmdir(join(made, 'a'))
  await t.throwsAsync(fs.mkdtemp(at('no-placeholder')), { code: 'EINVAL' })
})

inEachForm(
  'makes and reads symlinks, and follows them in a listing only if asked to',
  async (t, fs, at) => {
    await fs.mkdir(at('a'))
    await fs.writeFile(at('a/file'), '')
    await fs.symlink('a', at('l'), { type: 'dir' })
    t.deepEqual(describe(await fs.scandir(at(), { recursive: true })), ['a:dir', 'l:link', `${join('a', 'file')}:file`])
    t.is((await fs.scandir(at(), { recursive: true, followSymlinks: true })).at(-1).name, join('l', 'file'))
    t.deepEqual([await fs.readlink(at('l')), await fs.realpath(at('l'))], ['a', await fs.realpath(at('a'))])
    await t.throwsAsync(fs.symlink('a', at('m'), { type: 'soft' }), { code: 'ERR_INVALID_ARG_VALUE' })
  },
  { skip: withoutSymlinks },
)

inEachForm('reads a large folder in batches', async (t, fs, at) => {
  const names = Array.from({ length: 600 }, (_, index) => `${index}`.padStart(150, 'n'))
  for (const name of names) nodeFs.writeFileSync(at(name), '')
  const [dir, seen] = [await fs.opendir(at()), []]
  for (let batch; (batch = await fs.readdir(dir)).length > 0;) seen.push(...batch.map(({ name }) => name))
  await fs.closedir(dir)
  t.deepEqual(seen.sort(), names.sort())
})

inEachForm(
  'reports exact metadata, and sets times to the nanosecond',
  async (t, fs, at) => {
    await fs.writeFile(at('file'), 'abc', { mode: 0o640, flush: true })
    await fs.symlink('file', at('link'))
    await fs.utime(at('link'), -1.25, 1_700_000_000_123_456_789n)
    await fs.lutime(at('link'), 'now', new Date(5001))
    const [ours, theirs] = [await fs.stat(at('link'), { bigint: true }), nodeFs.statSync(at('file'), { bigint: true })]
    for (const field of ['dev', 'ino', 'mode', 'nlink', 'uid', 'gid', 'size', 'blocks'])
      t.is(ours[field], theirs[field])
    t.is(ours.birthtime.sec * 10n ** 9n + ours.birthtime.nsec, isPortable ? theirs.ctimeNs : theirs.birthtimeNs)
    t.like(await fs.stat(at('file')), { atime: { sec: -2, nsec: 75e7 }, mtime: { sec: 17e8, nsec: 123_456_789 } })
    t.deepEqual((await fs.lstat(at('link'))).mtime, { sec: 5, nsec: 1e6 })

    const fd = await fs.open(at('file'))
    await fs.futime(fd, 'now', 'omit')
    await fs.fchmod(fd, 0o604)
    const { atime, mtime, mode } = await fs.fstat(fd)
    t.deepEqual([atime.sec > 17e8, mtime.nsec, mode & 0o777], [true, 123_456_789, 0o604])
    await Promise.all([
      fs.fchown(fd, -1, -1),
      fs.chown(at('file'), process.getuid(), -1),
      fs.lchown(at('link'), -1, -1),
    ])
    await fs.close(fd)
    await fs.chmod(at('file'), 0o600)
    await fs.access(at('file'), W_OK)
    await t.throwsAsync(fs.access(at('file'), X_OK), { code: 'EACCES' })
    await t.throwsAsync(fs.open(at('link'), O_NOFOLLOW), { code: 'ELOOP' })
    t.is((await fs.statfs(at())).blocks, nodeFs.statfsSync(at()).blocks)
  },
  { skip: onWindows('modes, owners and times are coarser: see fs-windows.test.mjs') },
)

inEachForm('copyfile loses nothing that was there', async (t, fs, at) => {
  const text = (name) => nodeFs.readFileSync(at(name), 'utf8')
  await fs.writeFile(at('source'), 'new', { mode: 0o741 })
  await fs.writeFile(at('old'), 'older and longer')
  await fs.link(at('source'), at('same'))
  await fs.copyfile(at('source'), at('same'))
  await t.throwsAsync(fs.copyfile(at('source'), at('old'), { excl: true }), { code: 'EEXIST' })
  for (const dest of ['old', 'made']) {
    await t.throwsAsync(fs.copyfile(at(), at(dest)), { code: isWindows ? 'EPERM' : 'EISDIR' })
  }
  // Only Linux shares blocks on request, and its /proc with nothing.
  const unshared = isLinux ? proc.path('version') : at('source')
  await t.throwsAsync(fs.copyfile(unshared, at('made'), { ficloneForce: true }), { message: /copyfile/ })
  t.deepEqual([text('source'), text('old'), nodeFs.existsSync(at('made'))], ['new', 'older and longer', false])

  await fs.copyfile(at('source'), at('old'), { ficlone: true })
  t.deepEqual([text('old'), (await fs.stat(at('old'))).mode & 0o777], ['new', isWindows ? 0o666 : 0o741])
})

inEachForm('sendfile copies a range, also where the kernel will not', async (t, fs, at) => {
  await fs.writeFile(at('in'), 'abcdef')
  const source = await fs.open(at('in'))
  for (const flags of ['w', 'a']) {
    const dest = await fs.open(at(flags), flags)
    t.deepEqual([await fs.sendfile(dest, source, 1, 3), await fs.sendfile(dest, source, 6, 3)], [3, 0])
    await fs.close(dest)
    t.is(nodeFs.readFileSync(at(flags), 'utf8'), 'bcd')
  }
  await fs.close(source)
})

inEachForm(
  'copyfile keeps the access time, and for an empty file the modification time',
  async (t, fs, at) => {
    for (const text of ['', 'text']) {
      await fs.writeFile(at('source'), text)
      await fs.utime(at('source'), 11, 22)
      await fs.copyfile(at('source'), at('copy'))
      const { atime, mtime } = await fs.stat(at('copy'))
      t.deepEqual([atime.sec, mtime.sec === 22], [11, text === ''])
    }
  },
  { skip: onWindows('CopyFileW always keeps the modification time') },
)

test(
  'sendfile from a pipe loses nothing, even when the destination is full',
  async (t) => {
    const [bytes, [source, feeder], [drain, dest]] = [randomBytes(MIB), pipe(), pipe({ nonblockingWrite: true })]
    const fed = fs.promises.write(feeder, bytes).then(() => fs.close(feeder))
    const received = fs.promises.readFile(proc.path(`self/fd/${drain}`))
    t.deepEqual(
      [await fs.promises.sendfile(dest, source, 0, 5), await fs.promises.sendfile(dest, source, 0, 2 * MIB)],
      [5, MIB - 5],
    )
    for (const fd of [source, dest]) fs.close(fd)
    t.true((await received).equals(bytes))
    await fed.then(() => fs.close(drain))
  },
  { skip: withoutProc },
)

test('sendfile from a pipe takes nothing out of it if the destination cannot be written to', (t) => {
  const [source, feeder] = pipe()
  const dest = fs.open(process.execPath)
  fs.write(feeder, 'hello')
  fs.close(feeder)
  t.throws(() => fs.sendfile(dest, source, 0, 5), { code: 'EBADF' })
  t.is(fs.read(source, Buffer.alloc(9)), 5)
  for (const fd of [source, dest]) fs.close(fd)
})

inEachForm(
  'takes URLs, and names that are not UTF-8',
  async (t, fs, at) => {
    const [name, encoding] = [Buffer.from([0xff, 0xfe, 0x61]), 'buffer']
    const path = Buffer.concat([Buffer.from(`${at()}/`), name])
    await fs.symlink(name, pathToFileURL(at('a b')))
    await fs.writeFile(path, 'x')
    t.deepEqual((await fs.scandir(at(), { encoding }))[1].name, name)
    t.deepEqual([await fs.readlink(at('a b'), { encoding }), await fs.realpath(at('a b'), { encoding })], [name, path])
  },
  { skip: unlessLinux('other systems refuse such names') },
)

inEachForm('errors name the call and its paths', async (t, fs, at) => {
  const [path, dest] = [at('missing'), at('other')]
  t.like(await t.throwsAsync(fs.stat(path)), { code: 'ENOENT', errno: errorCodes.ENOENT, syscall: 'stat', path })
  t.like(await t.throwsAsync(fs.rename(path, dest)), { syscall: 'rename', path, dest })
  t.like(await t.throwsAsync(fs.readFile(path)), { syscall: 'open', path })
  if (isLinux) t.like(await t.throwsAsync(fs.writeFile('/dev/full', 'x')), { code: 'ENOSPC', syscall: 'write' })
  await t.throwsAsync(fs.stat(`${path}\0`), { instanceOf: TypeError, message: /'path'.*null bytes/ })
  await t.throwsAsync(fs.read(0, Buffer.alloc(1), -2), { instanceOf: RangeError, message: /"position"/ })
  await t.throwsAsync(fs.ftruncate(0, 2n ** 63n), { instanceOf: RangeError, message: /"length"/ })
  await t.throwsAsync(fs.close(-1), { instanceOf: RangeError, message: /"fd"/ })
})

inEachForm(
  'reads and copies a file that reports no size',
  async (t, fs, at) => {
    await fs.copyfile(proc.path('version'), at('copy'))
    for (const path of [proc.path('version'), at('copy')]) t.is(`${await fs.readFile(path)}`, proc.read('version'))
  },
  { skip: withoutProc },
)

test(
  'a FIFO is read to its end, through short reads and writes',
  async (t) => {
    const [path, bytes] = [join(scratch(t), 'fifo'), randomBytes(3 * MIB)]
    execFileSync('mkfifo', [path])
    t.deepEqual(describe(fs.scandir(join(path, '..'))), ['fifo:fifo'])
    const [received] = await Promise.all([fs.promises.readFile(path), fs.promises.writeFile(path, bytes)])
    t.true(received.equals(bytes))
  },
  { skip: withoutProgram('mkfifo') },
)

test(
  'a write that runs out of room reports its progress, and then the error',
  async (t) => {
    const script = async ({ fs }, path) => {
      process.on('SIGXFSZ', () => {})
      const fd = fs.open(path, 'w')
      console.log(String(await fs.promises.write(fd, Buffer.alloc(5_000_000))))
      await fs.promises.write(fd, 'x').catch((error) => console.log(error.code))
      await fs.promises.writeFile(path, Buffer.alloc(5_000_000)).catch((error) => console.log(error.code))
    }
    const limited = {
      command: 'prlimit',
      flags: ['--fsize=2500000', process.execPath],
      args: [join(scratch(t), 'file')],
    }
    t.deepEqual(await linesOf(script, limited), ['2500000', 'EFBIG', 'EFBIG'])
  },
  { skip: withoutProgram('prlimit') },
)

test(
  'a signal does not interrupt a read that waits',
  async (t) => {
    const script = ({ fs, pipe }) => {
      const [reader, writer] = pipe()
      process.on('SIGUSR2', () => {})
      const shell = `for i in 1 2 3 4 5; do kill -USR2 ${process.pid}; done; echo done`
      require('node:child_process').spawn('sh', ['-c', shell], { stdio: ['ignore', writer] })
      console.log(String(fs.read(reader, Buffer.alloc(10))))
    }
    t.deepEqual(await linesOf(script), ['5'])
  },
  { skip: onWindows('no signal interrupts a call') },
)

test('a buffer that is transferred away during a read is left alone', async (t) => {
  const [reader, writer] = pipe()
  const bytes = new Uint8Array(64 * 1024)
  const reading = fs.promises.read(reader, bytes)
  const moved = new Uint8Array(structuredClone(bytes.buffer, { transfer: [bytes.buffer] }))
  fs.write(writer, 'late')
  await t.throwsAsync(reading, { code: 'EFAULT' })
  t.true(moved.every((byte) => byte === 0))
  for (const fd of [reader, writer]) fs.close(fd)
})

test('waiting for locks holds up neither each other nor file work', async (t) => {
  const path = join(scratch(t), 'lock')
  const [holder, ...waiters] = Array.from({ length: 9 }, () => fs.open(path, 'w'))
  fs.flock(holder, 'exclusive')
  t.throws(() => fs.flock(waiters[0], 'shared', { wait: false }), { code: 'EAGAIN' })
  const order = []
  const locked = waiters.map((fd) => fs.promises.flock(fd, 'shared').then(() => order.push('locked')))
  await fs.promises.stat(path)
  order.push('unlocking')
  await Promise.all([fs.promises.flock(holder, 'unlock'), ...locked])
  t.deepEqual(order, ['unlocking', ...waiters.map(() => 'locked')])
  for (const fd of [holder, ...waiters]) fs.close(fd)
})
