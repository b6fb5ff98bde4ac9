// A call that fails leaves things as they were.
import { execFileSync } from 'node:child_process'
import { chownSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fs, Pipe, Poll, Process, socketpair, Tcp, Udp } from 'uvium'
import { isLinux, isRoot, isWindows, proc, withoutProc, withoutProgram, withoutSymlinks } from '../support/platform.mjs'
import { LOOPBACK, pipeName, pipePair, rawSocket, streamOn, streamPair } from '../support/sockets.mjs'
import { canMountImage, closeAll, isBlocking, isPortable, linesOf, ownLoop, scratch, test } from '../support/test.mjs'

/** A link-local address cannot be bound without a zone. */
const UNBINDABLE = { host: 'fe80::1', port: 0 }
/** The kernel refuses to connect to loopback's broadcast address. */
const UNCONNECTABLE = { host: '127.255.255.255', port: 1 }

function oldFile(t) {
  const path = join(scratch(t), 'old')
  writeFileSync(path, 'old text', { mode: 0o600 })
  if (isRoot) chownSync(path, 1234, 5678)
  return path
}

function describe(path) {
  const { mode, uid, gid, mtimeMs } = statSync(path)
  return { mode, uid, gid, mtimeMs, text: readFileSync(path, 'utf8') }
}

test(
  'a copy that cannot begin leaves the destination untouched',
  (t) => {
    const path = oldFile(t)
    const before = describe(path)
    // The first can be opened and not read; the second shares blocks with nothing.
    for (const [source, options] of [[proc.path('self/mem')], [proc.path('cpuinfo'), { ficloneForce: true }], ['/']]) {
      t.throws(() => fs.copyfile(source, path, options), { message: /copyfile/ })
      t.deepEqual(describe(path), before)
    }
  },
  { skip: withoutProc },
)

test(
  'a failed copy through a link that leads nowhere leaves just the link',
  (t) => {
    const folder = scratch(t)
    symlinkSync('target', join(folder, 'link'))
    t.throws(() => fs.copyfile(folder, join(folder, 'link')), { code: 'EISDIR' })
    t.deepEqual(readdirSync(folder), ['link'])
  },
  { skip: withoutSymlinks },
)

test(
  'a copy that fails half way leaves none of its bytes under the old owner and mode',
  async (t) => {
    const path = oldFile(t)
    const { mode, uid, gid } = describe(path)
    writeFileSync(`${path}.source`, Buffer.alloc(100_000), { mode: 0o755 })
    const script = ({ fs }, path) => fs.copyfile(`${path}.source`, path, (error) => console.log(error.code))
    t.deepEqual(
      await linesOf(script, { command: 'prlimit', flags: ['--fsize=5000', process.execPath], args: [path] }),
      ['EFBIG'],
    )
    t.like(describe(path), { mode, uid, gid, text: '' })
  },
  { skip: withoutProgram('prlimit') },
)

const canMountXfs = () => canMountImage('xfs') && /\bxfs\b/.test(proc.read('filesystems'))

test(
  'a forced clone replaces a longer file',
  async (t) => {
    const folder = scratch(t)
    execFileSync('sh', ['-c', 'truncate -s 300M image && mkfs.xfs -q -m reflink=1 image && mkdir xfs'], { cwd: folder })
    const script = ({ fs }, at) => {
      for (const size of [0, 5, 4096, 10_000]) {
        fs.writeFile(`${at}/source`, Buffer.alloc(size, 'new'))
        fs.writeFile(`${at}/old`, Buffer.alloc(50_001, 'old'))
        fs.copyfile(`${at}/source`, `${at}/old`, { ficloneForce: true })
        console.log(`${fs.readFile(`${at}/old`).equals(Buffer.alloc(size, 'new'))}`)
      }
    }
    const flags = ['-m', 'sh', '-c', `mount -o loop ${folder}/image ${folder}/xfs && exec "$0" "$@"`, process.execPath]
    t.deepEqual(
      await linesOf(script, { command: 'unshare', flags, args: [join(folder, 'xfs')] }),
      Array(4).fill('true'),
    )
  },
  { skip: (isPortable && 'POSIX has no clone') || (!canMountXfs() && 'it mounts XFS') },
)

test('a handle that had no socket has none, and may still take either family', (t) => {
  const loop = ownLoop(t)
  for (const [Kind, fail] of [
    [Tcp, (tcp) => tcp.bind(UNBINDABLE)],
    [Tcp, (tcp) => tcp.connect(UNCONNECTABLE, () => t.fail())],
    [Udp, (udp) => udp.bind(UNBINDABLE)],
    [Udp, (udp) => udp.connect(UNCONNECTABLE)],
    [Udp, (udp) => udp.trySend(Buffer.alloc(70_000), new Udp(loop).bind({ host: '::1', port: 0 }).getsockname())],
    [Udp, (udp) => udp.setMembership({ group: '::1' }, 'join')],
  ]) {
    const handle = new Kind(loop)
    t.throws(() => fail(handle))
    t.throws(() => handle.fileno(), { code: 'EBADF' })
    t.is(handle.bind(LOOPBACK).getsockname().family, 'ipv4')
  }
  closeAll(loop)
})

test('a bind that fails does not open the port to others', (t) => {
  const loop = ownLoop(t)
  const udp = new Udp(loop).bind(LOOPBACK)
  for (const option of isLinux ? ['reuseAddr', 'reusePort'] : ['reuseAddr']) {
    t.throws(() => udp.bind({ ...LOOPBACK, [option]: true }), { code: 'EINVAL' })
    t.throws(() => new Udp(loop).bind({ ...udp.getsockname(), [option]: true }), {
      code: isWindows ? 'EACCES' : 'EADDRINUSE',
    })
  }
  const tcp = new Tcp(loop).bind(LOOPBACK).listen(() => {})
  t.throws(() => tcp.bind({ ...LOOPBACK, reusePort: isLinux }), { code: 'EINVAL' })
  t.throws(() => new Tcp(loop).bind({ ...tcp.getsockname(), reusePort: isLinux }).listen(() => {}), {
    code: 'EADDRINUSE',
  })
  closeAll(loop)
})

test('a connect that fails at once makes no stream, and does not disturb one', (t) => {
  const [loop, seen, name] = [ownLoop(t), [], pipeName(t)]
  const note = (error, chunk) => seen.push(error?.code ?? `${chunk}`)
  const taken = new Tcp(loop)
    .bind(LOOPBACK)
    .listen(() => {})
    .getsockname()
  for (const stream of [new Pipe(loop).connect(name, note), new Tcp(loop).bind(taken).connect(taken, note)]) {
    t.like(stream, { readable: false, writable: false })
    t.throws(() => stream.write('x'), { code: isWindows && stream instanceof Pipe ? 'EBADF' : 'EPIPE' })
  }
  const [near, far] = pipePair(loop)
  new Pipe(loop).bind(name).listen(() => {})
  near.readStart(note).connect(name, note)
  far.write('still reading')
  while (seen.length < 4) loop.run('once')
  t.deepEqual(seen, ['ENOENT', 'EADDRINUSE', 'EISCONN', 'still reading'])
  closeAll(loop)
})

test(
  'a child that cannot start leaves its streams non-blocking',
  (t) => {
    const loop = ownLoop(t)
    const [stream] = streamPair(loop)
    t.throws(() => Process.spawn(loop, { file: '/missing', stdio: [stream, stream] }), { code: 'ENOENT' })
    t.false(isBlocking(stream.fileno()))
    Process.spawn(loop, { file: 'true', stdio: [stream] })
    t.true(isBlocking(stream.fileno()))
    closeAll(loop)
  },
  { skip: withoutProc },
)

test('a Poll that cannot start leaves the one that has', (t) => {
  const [loop, [near, far], seen] = [ownLoop(t), socketpair(), []]
  const [first, second] = [new Poll(loop, near), new Poll(loop, near)]
  first.start({ readable: true }, () => seen.push('first'))
  t.throws(() => second.start({ readable: true }, () => seen.push('second')), { code: 'EEXIST' })
  second.close()
  t.throws(() => streamOn(near, loop), { code: 'EEXIST' })
  rawSocket.write(far, 'x')
  loop.run('nowait')
  t.deepEqual(seen, ['first'])
  closeAll(loop)
  for (const fd of [near, far]) rawSocket.close(fd)
})
