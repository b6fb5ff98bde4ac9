import { deepStrictEqual } from 'node:assert'
import { createHook } from 'node:async_hooks'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import nodeFs from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { promisify } from 'node:util'
import fc from 'fast-check'
import fs, * as named from 'uvium/fs'
import promises, * as namedPromises from 'uvium/fs/promises'
import { isLinux, isWindows, proc, withoutSymlinks } from '../support/platform.mjs'
import { readAll } from '../support/sockets.mjs'
import { isPortable, scratch, test } from '../support/test.mjs'

test("exports what Node's modules do, by name too", (t) => {
  t.deepEqual(Object.keys(fs).sort(), Object.keys(nodeFs).sort())
  t.deepEqual(Object.keys(promises).sort(), Object.keys(nodeFs.promises).sort())
  t.deepEqual([fs.promises, fs.readFileSync], [promises, nodeFs.readFileSync])
  const differing = (module, names) => Object.keys(module).filter((name) => names[name] !== module[name])
  // A named export cannot depend on Node's version, so the newest additions are Node's own by name.
  const excused = ['mkstemp', 'FileReadStream', 'FileWriteStream']
  t.deepEqual(
    [...differing(fs, named), ...differing(promises, namedPromises)].filter((name) => !excused.includes(name)),
    [],
  )
})

const WINDOWS_NAMES = isWindows ? ['A', 'a\\B', 'a.', 'nul', 'a?', '\ud800', 'a:b', ''] : []
const path = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('a', 'b', 'c') },
  { weight: 1, arbitrary: fc.constantFrom('a//b', 'c/.', 'b/./a//') },
  { weight: 3, arbitrary: fc.constantFrom('a/a', 'a/b', 'b/a', 'c/c', 'a/a/a', 'a/', 'b/../c', ...WINDOWS_NAMES) },
)
// Never empty: whether writing nothing can fail differs between the forms of Node itself.
const data = fc.oneof(
  fc.string({ unit: 'grapheme', minLength: 1 }),
  fc.nat(40_000).map((size) => Buffer.alloc(size + 1, `${size}`)),
)
const flag = fc.constantFrom('r', 'r+', 'w', 'wx', 'w+', 'a', 'a+')
const step = (name, ...args) => fc.tuple(fc.constant(name), ...args)
const STEP = fc.oneof(
  step('writeFile', path, data),
  step('writeFile', path, data, fc.record({ flag })),
  step('appendFile', path, data),
  step('readFile', path, fc.constantFrom(undefined, 'utf8', 'hex')),
  step('mkdir', path),
  step('mkdir', path, fc.record({ recursive: fc.boolean(), mode: fc.constant(0o750) })),
  step('readdir', path, fc.record({ withFileTypes: fc.boolean() })),
  step('rm', path, fc.record({ recursive: fc.boolean(), force: fc.boolean() })),
  ...['rmdir', 'unlink', 'stat', 'lstat', 'readlink', 'realpath', 'access'].map((name) => step(name, path)),
  ...['rename', 'link', 'symlink'].map((name) => step(name, path, path)),
  step('copyFile', path, path, fc.nat(1)),
  step('truncate', path, fc.nat(100)),
  step('chmod', path, fc.constantFrom(0o700, 0o755)),
  step('throughHandle', path, flag, data, fc.option(fc.nat(50))),
)

async function throughHandle(module, name, flags, bytes, position) {
  const handle = await module.open(name, flags)
  try {
    const { bytesWritten } = await handle.write(Buffer.from(`>${bytes}`), { position })
    const { bytesRead, buffer } = await handle.read(Buffer.alloc(20), 0, 20, 0)
    return [bytesWritten, bytesRead, buffer]
  } finally {
    await handle.close()
  }
}

function comparable(value) {
  if (Array.isArray(value)) return value.map(comparable)
  if (value instanceof nodeFs.Dirent) return [value.name, value.parentPath, value.isFile(), value.isDirectory()]
  if (value instanceof nodeFs.Stats) return [Object.keys(value), value.mode, value.nlink, value.size]
  if (value instanceof Error) return [value.name, Object.entries(value), value.message].map(comparable)
  return typeof value === 'string' ? value.replaceAll(process.cwd(), '') : value
}

function treeOf(folder) {
  return nodeFs.readdirSync(folder).map((name) => {
    const [entry, stats] = [join(folder, name), nodeFs.lstatSync(join(folder, name))]
    const read = stats.isDirectory() ? treeOf : stats.isFile() ? nodeFs.readFileSync : nodeFs.readlinkSync
    return [name, stats.mode, stats.nlink, read(entry)]
  })
}

/** Where Node's own behaviour is a fault that we do not repeat. */
function isFaultyInNode([name, first]) {
  // A failed copy deletes a destination that was there before.
  if (name === 'copyFile') return nodeFs.existsSync(first) && nodeFs.statSync(first).isDirectory()
  // A trailing slash on a symlink removes what it points to, or nothing, depending on the version.
  return name === 'rm' && first.endsWith('/')
}

async function play(module, steps, folder) {
  process.chdir(nodeFs.mkdtempSync(join(folder, 'run')))
  const results = []
  for (const [name, ...args] of steps) {
    if (isFaultyInNode([name, ...args])) continue
    const outcome = name === 'throughHandle' ? throughHandle(module, ...args) : module[name](...args)
    results.push([name, args[0], comparable(await outcome.catch((error) => error))])
  }
  return [results, treeOf('.')]
}

const promisified = (module) =>
  new Proxy(module, { get: (_, name) => (name === 'open' ? module.promises.open : promisify(module[name])) })

for (const [form, ours, theirs] of [
  ['promises', promises, nodeFs.promises],
  ['callbacks', promisified(fs), promisified(nodeFs)],
]) {
  test(`random operations give Node's results, errors and trees: ${form}`, async (t) => {
    const [folder, home] = [scratch(t), process.cwd()]
    t.context.after(() => process.chdir(home))
    const agrees = fc.asyncProperty(fc.array(STEP, { minLength: 10, maxLength: 50 }), async (steps) => {
      const [actual, expected] = [await play(ours, steps, folder), await play(theirs, steps, folder)]
      expected[0].forEach((result, index) => deepStrictEqual(JSON.stringify(actual[0][index]), JSON.stringify(result)))
      deepStrictEqual(actual, expected)
    })
    await t.notThrowsAsync(
      fc.assert(agrees, { seed: 3, numRuns: Number(process.env.RUNS ?? 80), includeErrorInReport: true }),
    )
  })
}

test("stats are Node's classes, with Node's values", async (t) => {
  const file = join(scratch(t), 'file')
  nodeFs.writeFileSync(file, 'abc')
  // Linux's POSIX call has no birth time, and gives the change time for it.
  const known = (stats) =>
    isPortable ? [stats.constructor, Object.entries(stats).filter(([key]) => !key.startsWith('birth'))] : stats
  for (const bigint of [false, true]) {
    t.deepEqual(known(await promises.stat(file, { bigint })), known(nodeFs.statSync(file, { bigint })))
    // The free room of a disk keeps changing.
    const steady = (stats) => (isLinux ? stats : [stats.constructor, Object.keys(stats), stats.bsize, stats.blocks])
    const volume = isLinux ? proc.path() : join(file, '..')
    t.deepEqual(steady(await promises.statfs(volume, { bigint })), steady(nodeFs.statfsSync(volume, { bigint })))
  }
})

function fillTree(t) {
  const root = scratch(t)
  nodeFs.mkdirSync(join(root, 'from/a/b'), { recursive: true })
  for (const name of ['x', 'a/y', 'a/b/z']) nodeFs.writeFileSync(join(root, 'from', name), name, { mode: 0o640 })
  if (!withoutSymlinks) nodeFs.symlinkSync('a/b', join(root, 'from/link'))
  return (name) => join(root, name)
}

test("recursive readdir lists what Node does, in Node's order", async (t) => {
  const from = fillTree(t)('from')
  for (const folder of ['a/c/d', 'e/f/g']) nodeFs.mkdirSync(join(from, folder), { recursive: true })
  for (const [ours, theirs] of [
    [promises, nodeFs.promises],
    [promisified(fs), promisified(nodeFs)],
  ]) {
    for (const withFileTypes of [false, true]) {
      const list = async (module) => comparable(await module.readdir(from, { recursive: true, withFileTypes }))
      t.deepEqual(await list(ours), await list(theirs))
    }
  }
})

test('large contents go there and back, in a buffer that can be transferred', async (t) => {
  const [file, bytes] = [join(scratch(t), 'file'), randomBytes(5_000_001)]
  await promises.writeFile(file, [bytes.subarray(0, 10), bytes.subarray(10)])
  const read = await promises.readFile(file)
  t.true(read.equals(bytes))
  structuredClone(read, { transfer: [read.buffer] })
  t.is(read.length, 0)
  await promises.truncate(file, 2 ** 31)
  await t.throwsAsync(promises.readFile(file), { code: 'ERR_FS_FILE_TOO_LARGE' })
  await t.throwsAsync(promises.readFile(file, { signal: AbortSignal.abort() }), { name: 'AbortError' })
})

test("streams and handles use Node's file requests only to open and close a handle", async (t) => {
  const [folder, bytes, requests] = [scratch(t), randomBytes(300_000), []]
  const [first, second] = [join(folder, 'first'), join(folder, 'second')]
  await import('node:readline')
  const hook = createHook({ init: (_id, type) => /^(FSREQ|FILEHANDLE)/.test(type) && requests.push(type) }).enable()
  await promises.writeFile(first, bytes)
  await pipeline(fs.createReadStream(first, { start: 1 }), fs.createWriteStream(second, { flush: true }))
  const handle = await promises.open(second)
  const stream = handle.createReadStream()
  const [copy] = await Promise.all([readAll(stream), once(stream, 'close')])
  hook.disable()
  t.true(copy.equals(bytes.subarray(1)) && stream instanceof nodeFs.ReadStream)
  t.deepEqual([requests, handle.fd], [['FSREQPROMISE', 'FILEHANDLE', 'FILEHANDLECLOSEREQ'], -1])
})

test('a handle closes after its operations, and refuses later ones', async (t) => {
  const file = join(scratch(t), 'file')
  const handle = await promises.open(file, 'w+')
  await Promise.all([handle.writeFile('one\ntwo\n'), handle.close(), handle.close()])
  await t.throwsAsync(handle.stat(), { code: 'EBADF' })

  const lines = []
  const reopened = await promises.open(file)
  for await (const line of reopened.readLines({ autoClose: false })) lines.push(line)
  await reopened.close()
  t.deepEqual(lines, ['one', 'two'])
})

test("a rejection's stack shows who waited for it", async (t) => {
  async function theCaller() {
    await promises.stat(join(scratch(t), 'missing'))
  }
  t.regex((await t.throwsAsync(theCaller)).stack, /async theCaller/)
})

test("a FileHandle is Node's own, and can be sent to another thread", async (t) => {
  const [ours, theirs] = [await promises.open(process.execPath), await nodeFs.promises.open(process.execPath)]
  t.true(ours instanceof theirs.constructor)
  const { port1, port2 } = new MessageChannel()
  port1.postMessage(ours, [ours])
  const [received] = await once(port2, 'message')
  t.is((await received.read(Buffer.alloc(3))).bytesRead, 3)
  port1.close()
  await Promise.all([received.close(), theirs.close()])
})

test("arguments that uvium does not take get Node's results and errors", async (t) => {
  const file = join(scratch(t), 'file')
  for (const [name, ...args] of [
    ['writeFile', file, ['an', 'iterable']],
    ['readFile', file, { signal: new AbortController().signal }],
    ['readFile', file, { encoding: 'klingon' }],
    ['stat', 7],
    ['chmod', file, 'rwx'],
    ['utimes', file, '1', '2'],
    ['mkdir', file, { recursive: 1 }],
  ]) {
    const outcome = async (module) => comparable(await module[name](...args).catch((error) => error))
    t.deepEqual(await outcome(promises), await outcome(nodeFs.promises))
  }
})
