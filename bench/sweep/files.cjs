// The sweep's rows for files. Each makes a function that does the work once, in the lane that it is given.
const fs = require('node:fs')
const { join } = require('node:path')
const { pipeline } = require('node:stream/promises')
const { promisify } = require('node:util')

const [KiB, MiB] = [2 ** 10, 2 ** 20]
const SIZES = { '2 kB': 2000, '64 KiB': 64 * KiB, '512 KiB': 512 * KiB, '16 MiB': 16 * MiB, '200 MiB': 200 * MiB }
const FEW = 8
const LANES = 64

const { promises } = fs
const callbacks = Object.fromEntries(Object.keys(fs).map((name) => [name, fs[name]?.call && promisify(fs[name])]))
const bytesOf = (size) => Buffer.alloc(SIZES[size], 'x')

/** Both contenders read the same files, and whichever comes first makes them. */
function shared(name, fill) {
  const path = join('..', name)
  if (!fs.existsSync(path)) fill(path)
  return path
}

const fileOf = (size, lane = 0) => shared(`${size}-${lane}`, (path) => fs.writeFileSync(path, bytesOf(size)))

function treeOf(folders, files, contents = '') {
  return shared(`tree-${folders}-${files}`, (root) => {
    for (let leaf = 0; leaf < folders; leaf++) {
      const folder = folders > 1 ? join(root, `branch-${Math.floor(leaf / 100)}`, `leaf-${leaf % 100}`) : root
      fs.mkdirSync(folder, { recursive: true })
      for (let file = 0; file < files; file++) fs.writeFileSync(join(folder, `file-${file}.js`), contents)
    }
  })
}

function ownFile(lane, size = '2 kB') {
  fs.writeFileSync(`own-${lane}`, bytesOf(size))
  return `own-${lane}`
}

function expectSize(size, expected) {
  if (size !== expected) throw new Error(`Got ${size}, not ${expected}`)
}

function drain(stream, expected) {
  let size = 0
  return new Promise((resolve, reject) => {
    stream.on('data', (chunk) => (size += chunk.length))
    stream.on('error', reject).on('close', resolve)
  }).then(() => expectSize(size, expected))
}

const rows = []
const row = (name, widths, make) => rows.push(...widths.map((width) => ({ name, width, make })))

const { uid, gid } = require('node:os').userInfo()
const ON_PATHS = {
  access: (api, path) => api.access(path),
  chmod: (api, path) => api.chmod(path, 0o644),
  chown: (api, path) => api.chown(path, uid, gid),
  lchown: (api, path) => api.lchown(path, uid, gid),
  lstat: (api, path) => api.lstat(path),
  lutimes: (api, path) => api.lutimes(path, 1, 2),
  'link, unlink': (api, path) => api.link(path, `${path}+`).then(() => api.unlink(`${path}+`)),
  'mkdir, rmdir': (api, path) => api.mkdir(`${path}+`).then(() => api.rmdir(`${path}+`)),
  'mkdir recursive, existing': (api) => api.mkdir('.', { recursive: true }),
  'mkdtemp, rm': (api, path) => api.mkdtemp(path).then((made) => api.rm(made, { recursive: true })),
  realpath: (api, path) => api.realpath(path),
  rename: (api, path) => api.rename(path, path),
  stat: (api, path) => api.stat(path),
  'stat bigint': (api, path) => api.stat(path, { bigint: true }),
  'stat missing': (api) => api.stat('missing').catch(() => {}),
  statfs: (api, path) => api.statfs(path),
  'symlink, readlink, rm': async (api, path) => {
    await api.symlink(path, `${path}+`)
    await api.readlink(`${path}+`)
    await api.rm(`${path}+`)
  },
  truncate: (api, path) => api.truncate(path, 2000),
  utimes: (api, path) => api.utimes(path, 1, 2),
}
const onPath = (api, call) => (lane) => call.bind(null, api, ownFile(lane))
for (const [name, call] of Object.entries(ON_PATHS)) row(name, [1, LANES], onPath(promises, call))
for (const [name, call] of Object.entries({
  exists: (_, path) => new Promise((resolve) => fs.exists(path, resolve)),
  'open, close': (api, path) => api.open(path).then(api.close),
  realpath: ON_PATHS.realpath,
  stat: ON_PATHS.stat,
  'stat missing': ON_PATHS['stat missing'],
})) {
  row(`callback ${name}`, [1, LANES], onPath(callbacks, call))
}
row(
  'open, close',
  [1, LANES],
  onPath(promises, (api, path) => api.open(path).then((handle) => handle.close())),
)

const onHandle = (size, call) => async (lane, after) => {
  const [handle, bytes] = [await promises.open(ownFile(lane, size), 'r+'), bytesOf(size)]
  after(() => handle.close())
  return () => call(handle, bytes)
}
const halves = (bytes) => [bytes.subarray(0, 1000), bytes.subarray(1000)]
for (const [name, call] of Object.entries({
  'callback fchmod, fchown, futimes': async ({ fd }) => {
    await callbacks.fchmod(fd, 0o644)
    await callbacks.fchown(fd, uid, gid)
    await callbacks.futimes(fd, 1, 2)
  },
  'callback fstat': ({ fd }) => callbacks.fstat(fd),
  'callback fsync, fdatasync': ({ fd }) => callbacks.fsync(fd).then(() => callbacks.fdatasync(fd)),
  'callback ftruncate': ({ fd }) => callbacks.ftruncate(fd, 2000),
  'callback readv': ({ fd }, bytes) => callbacks.readv(fd, halves(bytes), 0),
  'callback writev': ({ fd }, bytes) => callbacks.writev(fd, halves(bytes), 0),
  'callback write text': ({ fd }) => callbacks.write(fd, 'one line of a log\n', 0),
  'handle stat': (handle) => handle.stat(),
  'handle read 2 kB': (handle, bytes) => handle.read(bytes, 0, bytes.length, 0),
  'handle write 2 kB': (handle, bytes) => handle.write(bytes, 0, bytes.length, 0),
})) {
  row(name, [1, LANES], onHandle('2 kB', call))
}

for (const [size, widths] of Object.entries({
  '2 kB': [1, LANES],
  '64 KiB': [1, 2, FEW, LANES],
  '512 KiB': [1, 2, FEW],
  '16 MiB': [1, FEW],
})) {
  for (const name of ['read', 'write']) {
    const call = ({ fd }, bytes) => callbacks[name](fd, bytes, 0, bytes.length, 0)
    row(`callback ${name} ${size}`, widths, onHandle(size, call))
  }
  row(`readFile ${size}`, widths, (lane) => {
    const path = fileOf(size, lane)
    return async () => expectSize((await promises.readFile(path)).length, SIZES[size])
  })
  // Each is a new file: ext4 sends one that is replaced to the device, which is then all that is measured.
  row(`writeFile ${size}, unlink`, widths, (lane) => {
    const bytes = bytesOf(size)
    return () => promises.writeFile(`new-${lane}`, bytes).then(() => promises.unlink(`new-${lane}`))
  })
}
row('writeFile 2 kB', [1, 32], (lane) => promises.writeFile.bind(null, ownFile(lane), bytesOf('2 kB')))
row('appendFile', [1, LANES], (lane) => promises.appendFile.bind(null, ownFile(lane), 'one line of a log\n'))
row('readFile text', [1, LANES], (lane) => promises.readFile.bind(null, fileOf('2 kB', lane), 'utf8'))
row('readFile missing', [1, LANES], () => () => promises.readFile('missing').catch(() => {}))
row('callback readFile 2 kB', [1, LANES], (lane) => callbacks.readFile.bind(null, fileOf('2 kB', lane)))
row('callback appendFile', [1, LANES], (lane) => callbacks.appendFile.bind(null, ownFile(lane), 'one line\n'))

for (const size of ['2 kB', '16 MiB']) {
  row(`copyFile ${size}, unlink`, [1, FEW], (lane) => {
    const path = fileOf(size, lane)
    return () => promises.copyFile(path, `new-${lane}`).then(() => promises.unlink(`new-${lane}`))
  })
}

for (const [size, widths] of Object.entries({ '2 kB': [1, LANES], '512 KiB': [FEW], '200 MiB': [1] })) {
  row(`createReadStream ${size}`, widths, (lane) => {
    const path = fileOf(size, lane)
    return () => drain(fs.createReadStream(path), SIZES[size])
  })
}
for (const [size, count] of Object.entries({ '2 kB': 256, '64 KiB': 64 })) {
  row(`createWriteStream, ${size} chunks`, [1, FEW], (lane) => {
    const chunks = Array(count).fill(bytesOf(size))
    return () => pipeline(chunks, fs.createWriteStream(`new-${lane}`)).then(() => fs.unlinkSync(`new-${lane}`))
  })
}
row('file piped to file, 16 MiB', [1], () => {
  const path = fileOf('16 MiB')
  return () => pipeline(fs.createReadStream(path), fs.createWriteStream('new')).then(() => fs.unlinkSync('new'))
})

const listing = (folders, files, count, options) => () => {
  const root = treeOf(folders, files)
  return async () => expectSize((await promises.readdir(root, options)).length, count)
}
row('readdir 10', [1, LANES], listing(1, 10, 10))
row('readdir 10 with types', [1, LANES], listing(1, 10, 10, { withFileTypes: true }))
row('readdir 5,000', [1, FEW], listing(1, 5000, 5000))
row('readdir recursive 50', [1, FEW], listing(5, 10, 56, { recursive: true }))
row('readdir recursive 100,000', [1], listing(10_000, 10, 110_100, { recursive: true }))
row('readdir recursive 100,000 with types', [1], listing(10_000, 10, 110_100, { recursive: true, withFileTypes: true }))

for (const [name, folders] of Object.entries({ 40: 2, '1,000': 50 })) {
  row(`cp, rm of ${name} files`, [1], () => {
    const root = treeOf(folders, 20, bytesOf('2 kB'))
    return () => promises.cp(root, 'copy', { recursive: true }).then(() => promises.rm('copy', { recursive: true }))
  })
}

module.exports = { rows, drain }
