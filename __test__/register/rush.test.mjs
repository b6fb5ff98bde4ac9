// While large transfers are much of a crowd of file calls, `register` leaves the small calls to Node as well.
import { alike, total } from '../support/alike.mjs'
import { scratch, test } from '../support/test.mjs'

const IN_RUSH = "Node's pool is busy with large data"

/** Runs `calls` in the callback of a large write that many others are still behind. */
function inRush(calls) {
  const fs = require('node:fs')
  const bytes = Buffer.alloc(200_000)
  const fds = Array.from({ length: 24 }, (_, lane) => fs.openSync(`large-${lane}`, 'w'))
  return new Promise((resolve) => {
    let [ended, result] = [0, undefined]
    for (const fd of fds) {
      fs.write(fd, bytes, () => {
        fs.closeSync(fd)
        if (++ended === fds.length / 2) result = calls()
        if (ended === fds.length) resolve(result)
      })
    }
  })
}

async function countsOf(t, script, expected) {
  const inFolder = `({ say }, folder) => {
    process.chdir(require('node:fs').mkdtempSync(folder + '/'))
    return (${script})(say, ${inRush})
  }`
  return (await alike(t, inFolder, expected, { args: [scratch(t)] })).fs
}

test('small calls go to Node in a rush, and come back after it', async (t) => {
  const script = async (say, inRush) => {
    const fs = require('node:fs')
    const stat = require('node:util').promisify(fs.stat)
    const three = () => Promise.all([stat('.'), fs.promises.stat('.'), stat('.')])
    say((await inRush(three)).length)
    for (let round = 0; round < 20; round++) await three()
  }
  const { moved, left } = await countsOf(t, script, ['3'])
  t.true(left[IN_RUSH] >= 3 && moved >= 24, `${left[IN_RUSH]} were left`)
})

test('large transfers make a rush one at a time too, unless they are rare', async (t) => {
  const countsWith = (stats) => {
    const script = `async (say) => {
      const [handle, bytes] = [await require('node:fs/promises').open('file', 'w'), Buffer.alloc(200_000)]
      for (let round = 0; round < 300; round++) {
        await handle.write(bytes, 0, bytes.length, 0)
        for (let left = ${stats}; left > 0; left--) await handle.stat()
      }
      say((await handle.stat()).size)
      await handle.close()
    }`
    return countsOf(t, script, ['200000'])
  }
  const [often, rarely] = [await countsWith(1), await countsWith(4)]
  t.deepEqual([often.moved + total(often.left), rarely.moved, rarely.left[IN_RUSH]], [602, 1201, undefined])
  t.true(often.moved < 100, `${often.moved} were moved`)
})

test("a descriptor's calls keep their order when a long rush ends", async (t) => {
  const script = async (say) => {
    process.env.UV_THREADPOOL_SIZE = '1'
    const fs = require('node:fs')
    const { promisify } = require('node:util')
    const [write, stat] = [promisify(fs.write), promisify(fs.stat)]
    const [bulk, log, bytes] = [fs.openSync('bulk', 'w'), fs.openSync('log', 'w'), Buffer.alloc(1_000_000)]
    const writeBulk = () => write(bulk, bytes, 0, bytes.length, 0)
    for (let round = 0; round < 8; round++) await writeBulk()
    const [sample, last] = [Array.from({ length: 100 }, writeBulk), stat('.')]
    await sample.at(-1)
    const keepingPoolBusy = promisify(require('node:crypto').pbkdf2)('', '', 200_000, 32, 'sha256')
    const first = write(log, 'first ')
    const small = Array.from({ length: 200 }, () => stat('.'))
    await last
    await Promise.all([keepingPoolBusy, first, ...small, write(log, 'second')])
    say(fs.readFileSync('log', 'utf8'))
    for (let round = 0; round < 100; round++) await stat('.')
  }
  t.true((await countsOf(t, script, ['"first second"'])).moved >= 40)
})

test('the first FileHandle is moved although it is opened in a long rush', async (t) => {
  const script = async (say) => {
    const fs = require('node:fs')
    const [write, fd, bytes] = [
      require('node:util').promisify(fs.write),
      fs.openSync('bulk', 'w'),
      Buffer.alloc(200_000),
    ]
    for (let round = 0; round < 100; round++) await write(fd, bytes, 0, bytes.length, 0)
    const handle = await fs.promises.open('bulk')
    for (let round = 0; round < 300; round++) await handle.stat()
    say((await handle.stat()).size)
    await handle.close()
  }
  t.true((await countsOf(t, script, ['200000'])).moved > 100)
})

test('a rush ends once the calls are small, although the crowd never does', async (t) => {
  const script = async (say, inRush) => {
    const { stat } = require('node:fs/promises')
    const lane = async () => {
      for (let round = 0; round < 100; round++) await stat('.')
    }
    say((await inRush(() => Promise.all(Array.from({ length: 8 }, lane)))).length)
  }
  const { moved, left } = await countsOf(t, script, ['8'])
  t.true(left[IN_RUSH] >= 8 && left[IN_RUSH] < 100 && moved > 700, `${left[IN_RUSH]} were left`)
})

test('piping a file to a file makes a rush, and streaming one alone does not', async (t) => {
  const streamingTo = (sink) => {
    const script = `async (say) => {
      const fs = require('node:fs')
      fs.writeFileSync('file', Buffer.alloc(20_000_000, 'abc'))
      await require('node:stream/promises').pipeline(fs.createReadStream('file'), ${sink})
      say(!fs.existsSync('copy') || fs.readFileSync('copy').equals(fs.readFileSync('file')))
    }`
    return countsOf(t, script, ['true'])
  }
  t.true((await streamingTo("fs.createWriteStream('copy')")).left[IN_RUSH] > 100)
  t.deepEqual((await streamingTo('(chunks) => chunks.toArray()')).left, {})
})

test('streams of small files make no rush, although their buffers are large', async (t) => {
  const script = async (say) => {
    const fs = require('node:fs')
    fs.writeFileSync('file', 'small')
    const texts = await Promise.all(Array.from({ length: 64 }, () => fs.createReadStream('file', 'utf8').toArray()))
    say([...new Set(texts.flat())])
  }
  const { moved, left } = await countsOf(t, script, ['["small"]'])
  t.deepEqual(left, {})
  t.true(moved >= 3 * 64)
})

test('results, failures and refused arguments are the same in a rush', async (t) => {
  const script = async (say, inRush) => {
    const fs = require('node:fs')
    fs.writeFileSync('file', 'text')
    const handle = await fs.promises.open('file')
    const shown = (value) => (value instanceof Error ? [value.code, value.message.replace(process.cwd(), '')] : value)
    const called = (name, ...args) =>
      new Promise((resolve) => fs[name](...args, (...results) => resolve(results.map(shown))))
    async function caller() {
      await fs.promises.readlink('missing')
    }
    const calls = [
      () => called('readFile', 'file', 'utf8'),
      () => called('readFile', 'file', { signal: AbortSignal.abort() }),
      () => called('exists', 'file'),
      () => called('exists', 7),
      () => called('unlink', 'missing'),
      () => called('stat', {}),
      () => called('read', handle.fd, Buffer.alloc(2), 0, 2, 1),
      () => called('read', handle.fd, 'no buffer'),
      () => called('fstat', -1),
      () => fs.stat('file'),
      () => fs.promises.readFile('file', 'utf8'),
      () => fs.promises.writeFile('new', 7),
      () => fs.promises.mkdir('file'),
      () => handle.read(Buffer.alloc(2), 0, 2, 1),
      () => handle.write('refused'),
      () => caller().catch(({ stack }) => stack.includes('async caller')),
    ]
    const outcomeOf = (call) => new Promise((resolve) => resolve(call())).catch(shown)
    for (const outcome of await inRush(() => Promise.all(calls.map(outcomeOf)))) say(outcome)
    await handle.close()
  }
  t.true((await countsOf(t, script)).left[IN_RUSH] >= 10)
})
