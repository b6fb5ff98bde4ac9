// The forms of paths on Windows, and what libuv's file calls do differently there.
import nodeFs from 'node:fs'
import { devNull } from 'node:os'
import { basename, join, toNamespacedPath } from 'node:path'
import { pathToFileURL } from 'node:url'
import { errorCodes, fs, FsPoll, pipe } from 'uvium'
import { inEachForm } from '../support/forms.mjs'
import { isWine, unlessWindows, withoutSymlinks } from '../support/platform.mjs'
import { calledBack, closed, scratch, test } from '../support/test.mjs'

const skip = unlessWindows('these are its ways')
const { S_IFCHR, S_IFIFO, S_IFLNK, S_IFMT, W_OK, X_OK } = fs.constants
const namesOf = (entries) => entries.map(({ name }) => name)

inEachForm(
  'every spelling of a path names the same file',
  async (t, fs, at) => {
    await fs.mkdir(at('Sub'))
    const path = at('Sub/Äb c.Txt')
    await fs.writeFile(path, 'text')
    const [home, real] = [process.cwd(), nodeFs.realpathSync.native(path)]
    t.context.after(() => process.chdir(home))
    process.chdir(at())
    for (const spelling of [
      path.replaceAll('\\', '/'),
      path.toUpperCase(),
      path.toLowerCase(),
      path.slice(2),
      toNamespacedPath(path),
      `\\\\.\\${path}`,
      `${path[0]}:sub\\äb c.txt`,
      './sub//missing\\..\\Äb c.Txt',
      pathToFileURL(path),
      Buffer.from(path),
    ]) {
      t.is(`${await fs.readFile(spelling)}`, 'text', `${spelling}`)
      t.is((await fs.stat(spelling, { bigint: true })).ino, nodeFs.statSync(path, { bigint: true }).ino)
      t.is((await fs.realpath(spelling)).toLowerCase(), real.toLowerCase())
    }
    await fs.rename(path, at('Sub/UPPER'))
    await t.throwsAsync(fs.open(at('sub/upper'), 'wx'), { code: 'EEXIST' })
    t.deepEqual(namesOf(await fs.scandir(`${at('SUB')}/`)), ['UPPER'])
  },
  { skip },
)

inEachForm(
  "a share's path works in every form",
  async (t, fs) => {
    // Wine has no SMB. It takes the folders at this place for shares.
    const shares = join(`Z:${process.env.WINEPREFIX}`, 'dosdevices/unc/localhost')
    nodeFs.mkdirSync(shares, { recursive: true })
    const folder = nodeFs.mkdtempSync(join(shares, 'uvium-'))
    t.context.after(() => nodeFs.rmSync(folder, { recursive: true }))
    const share = `\\\\localhost\\${basename(folder)}`
    for (const name of ['file', 'long\\'.repeat(60) + 'file']) {
      const path = `${share}\\${name}`
      nodeFs.mkdirSync(join(folder, name, '..'), { recursive: true })
      await fs.writeFile(path, name)
      for (const form of [path.replaceAll('\\', '/'), toNamespacedPath(path), join(folder, name)]) {
        t.is(`${await fs.readFile(form)}`, name)
      }
    }
    t.is(await fs.realpath(`${share}/file`), nodeFs.realpathSync.native(`${share}/file`))
    t.deepEqual(namesOf(await fs.scandir(`${share}\\`)), ['file', 'long'])
  },
  { skip: !(isWine && process.env.WINEPREFIX) && 'only under Wine can a test make a share' },
)

inEachForm(
  'a path of any length needs no prefix',
  async (t, fs, at) => {
    let folder = at()
    while (folder.length < 700) await fs.mkdir((folder = `${folder}/${'n'.repeat(40)}`))
    await fs.writeFile(`${folder}/a`, 'deep')
    await fs.copyfile(`${folder}/a`, `${folder}/missing/../b`)
    await fs.rename(`${folder}/b`, `${folder}/c`)
    await fs.link(`${folder}/c`, `${folder}/d`)
    await fs.chmod(`${folder}/a`, 0o444)
    await fs.unlink(`${folder}/a`)
    await fs.rmdir(await fs.mkdtemp(`${folder}/XXXXXX`))
    t.deepEqual(namesOf(await fs.scandir(folder)), ['c', 'd'])
    t.is(join(at(), (await fs.scandir(at(), { recursive: true })).at(-1).name), join(folder, 'd'))
    // Wine cannot say, to Node either.
    const [ours, nodes] = [fs, nodeFs.promises].map((module) =>
      module.realpath(`${folder}/c`).catch(({ code }) => code),
    )
    t.is(await ours, await nodes)
    t.is(nodeFs.readFileSync(`${folder}/d`, 'utf8'), 'deep')
  },
  { skip },
)

inEachForm(
  'a name keeps its UTF-16, and its bytes are WTF-8',
  async (t, fs, at) => {
    const name = 'é中😀\ufffd'
    const made = await fs.mkdtemp(at(`${name}XXXXXX`))
    t.deepEqual(namesOf(await fs.scandir(at())), [basename(made)])
    t.deepEqual(namesOf(await fs.scandir(at(), { encoding: 'buffer' })), [Buffer.from(basename(made))])
    t.true(nodeFs.statSync(made).isDirectory() && basename(await fs.realpath(made)).startsWith(name))
    // Another file than the one with U+FFFD in that place.
    const lone = made.replace('\ufffd', '\ud800')
    t.like(await t.throwsAsync(fs.readFile(lone)), { code: 'ENOENT', path: lone })
    await t.throwsAsync(fs.stat(Buffer.from([0xff])), { message: /WTF-8/ })
  },
  { skip },
)

const LONE = { text: 'a\ud800b\udfff', bytes: Buffer.from('61eda08062edbfbf', 'hex') }

function keepsLoneSurrogates() {
  const folder = nodeFs.mkdtempSync(join(process.env.TEMP, 'uvium-'))
  const path = Buffer.concat([Buffer.from(`${folder}\\`), LONE.bytes])
  try {
    nodeFs.writeFileSync(path, '')
    return nodeFs.readdirSync(folder, 'buffer')[0].equals(LONE.bytes)
  } catch {
    return false
  } finally {
    nodeFs.rmSync(folder, { recursive: true })
  }
}

inEachForm(
  'a name with lone surrogates comes back as it went in',
  async (t, fs, at) => {
    await fs.writeFile(at(LONE.text), 'text')
    t.deepEqual(namesOf(await fs.scandir(at())), [LONE.text])
    t.deepEqual(namesOf(await fs.scandir(at(), { encoding: 'buffer' })), [LONE.bytes])
    t.is(basename(await fs.realpath(at(LONE.text))), LONE.text)
    await fs.unlink(Buffer.concat([Buffer.from(`${at()}\\`), LONE.bytes]))
  },
  { skip: skip || (!keepsLoneSurrogates() && "Node's own calls make no such name here") },
)

inEachForm(
  "metadata is Node's, the mode is the read-only attribute, and times have steps of 100 ns",
  async (t, fs, at) => {
    await fs.writeFile(at('file'), 'abc', { mode: 0o400, flush: true })
    await t.throwsAsync(fs.access(at('file'), W_OK), { code: 'EPERM' })
    await fs.access(at('file'), X_OK)
    t.is((await fs.stat(at('file'))).mode & 0o777, 0o444)
    await fs.chmod(at('file'), 0o600)
    await fs.utime(at('file'), 1.25, 1_700_000_000_123_456_789n)
    const times = await fs.stat(at('file'))
    t.deepEqual(times.mtime, { sec: 17e8, nsec: 123_456_700 })
    // Under Wine, Node's own stat gives the present after its own utimes.
    if (!isWine) t.deepEqual(times.atime, { sec: 1, nsec: 25e7 })
    for (const path of [at('file'), at(), devNull]) {
      const [ours, nodes] = [await fs.lstat(path, { bigint: true }), nodeFs.lstatSync(path, { bigint: true })]
      for (const field of ['dev', 'ino', 'mode', 'nlink', 'uid', 'gid', 'rdev', 'size', 'blksize', 'blocks']) {
        t.is(ours[field], nodes[field], `${field} of ${path}`)
      }
    }
    const fd = await fs.open(at('file'), 'r+')
    await fs.futime(fd, 'now', 'omit')
    await fs.fchmod(fd, 0o444)
    await Promise.all([fs.fchown(fd, 5, 5), fs.chown(at('file'), 5, 5), fs.lchown(at('file'), 5, 5)])
    const { atime, mtime, mode, uid } = await fs.fstat(fd)
    t.deepEqual([atime.sec > 17e8, mtime.nsec, mode & 0o777, uid], [true, 123_456_700, 0o444, 0])
    await fs.close(fd)
    await t.throwsAsync(fs.utime(at(), -2e10, 0), { code: 'EINVAL' })
    t.is((await fs.statfs(at())).blocks, nodeFs.statfsSync(at()).blocks)
  },
  { skip },
)

inEachForm(
  "failures have the codes and numbers of Node's libuv",
  async (t, fs, at) => {
    await fs.mkdir(at('folder'))
    await fs.writeFile(at('folder/inner'), '')
    await fs.writeFile(at('file'), '')
    await fs.writeFile(at('locked'), '', { mode: 0o444 })
    const NODE_NAMES = { scandir: 'readdir', copyfile: 'copyFile' }
    for (const [name, ...paths] of [
      ['stat', 'a?'],
      ['stat', 'file/below'],
      ['mkdir', 'a?'],
      ['mkdir', 'file'],
      ['mkdir', 'missing/below'],
      ['rmdir', 'file'],
      ['rmdir', 'folder'],
      ['unlink', 'folder'],
      ['readFile', 'folder'],
      ['readlink', 'missing'],
      ['realpath', 'missing'],
      ['scandir', 'file'],
      ['scandir', 'missing'],
      ['rename', 'file', 'folder'],
      ['link', 'file', 'locked'],
      ['copyfile', 'missing', 'file'],
      ['copyfile', 'file', 'folder'],
    ]) {
      const failure = (call) =>
        call(...paths.map(at)).then(
          () => 'none',
          ({ code, errno }) => [code, errno],
        )
      const ours = await failure(fs[name])
      t.deepEqual(ours, await failure(nodeFs.promises[NODE_NAMES[name] ?? name]), `${name} ${paths}`)
      t.is(errorCodes[ours[0]], ours[1])
    }
  },
  { skip },
)

inEachForm(
  "descriptors are Node's, and an open file can be removed",
  async (t, fs, at) => {
    const [ours, nodes] = [await fs.open(at('file'), 'a'), nodeFs.openSync(at('file'), 'r')]
    nodeFs.writeSync(ours, 'one\n')
    await fs.write(ours, 'two\x1a\n', 0)
    const bytes = Buffer.alloc(20)
    t.is(bytes.toString('utf8', 0, await fs.read(nodes, bytes)), 'one\ntwo\x1a\n')
    await t.throwsAsync(fs.write(nodes, 'x'), { code: 'EBADF' })
    await t.throwsAsync(fs.read(ours, bytes), { code: 'EBADF' })
    await fs.unlink(at('file'))
    nodeFs.closeSync(ours)
    await fs.close(nodes)
    for (const fd of [ours, nodes, 9999]) await t.throwsAsync(fs.close(fd), { code: 'EBADF' })
    t.deepEqual(await fs.scandir(at()), [])
  },
  { skip },
)

inEachForm(
  'a junction is a link to an absolute path',
  async (t, fs, at) => {
    await fs.mkdir(at('folder'))
    await t.throwsAsync(fs.symlink('folder', at('link'), { type: 'junction' }), { code: 'EINVAL' })
    await fs.symlink(at('folder'), at('link'), { type: 'junction' })
    t.deepEqual([await fs.readlink(at('link')), (await fs.lstat(at('link'))).mode & S_IFMT], [at('folder'), S_IFLNK])
    await fs.unlink(at('link'))
    t.deepEqual(namesOf(await fs.scandir(at())), ['folder'])
  },
  { skip: skip || withoutSymlinks },
)

test(
  'devices and pipes are told from files',
  (t) => {
    const [nothing, ...ends] = [fs.open(devNull, 'r+'), ...pipe()]
    t.deepEqual([fs.write(nothing, 'gone'), fs.read(nothing, Buffer.alloc(1))], [4, 0])
    t.deepEqual(
      [nothing, ends[0]].map((fd) => fs.fstat(fd).mode & S_IFMT),
      [S_IFCHR, S_IFIFO],
    )
    for (const fd of [nothing, ...ends]) fs.close(fd)
  },
  { skip },
)

test(
  'FsPoll takes a long path in another letter case',
  async (t) => {
    const file = join(scratch(t), 'long/'.repeat(60), 'file')
    nodeFs.mkdirSync(join(file, '..'), { recursive: true })
    const handle = new FsPoll()
    const [, , current] = await calledBack((done) =>
      handle.start(file.toUpperCase(), 1, (error, ...stats) =>
        error ? nodeFs.mkdirSync(file) : done(error, ...stats),
      ),
    )
    t.is(current.ino, nodeFs.statSync(file).ino)
    await closed(handle)
  },
  { skip },
)
