// File calls that a program does not wait for before it makes the next, in ways that work on Node.
import { alike } from '../support/alike.mjs'
import { onWindows } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'

/** Makes some calls while the pool's only thread is held up, so that one which takes another way overtakes the rest. */
function behindQueue(calls) {
  const [fs, { execFileSync }] = [require('node:fs'), require('node:child_process')]
  execFileSync('mkfifo', ['gate'])
  fs.readFile('gate', () => {})
  const result = calls(fs, require('node:util').promisify)
  execFileSync('sh', ['-c', ': > gate; rm gate'])
  return result
}

function inOrder(name, script, expected) {
  const inFolder = `({ say }, folder) => {
    process.env.UV_THREADPOOL_SIZE = '1'
    process.chdir(require('node:fs').mkdtempSync(folder + '/'))
    return (${script})(say, ${behindQueue})
  }`
  const check = async (t) => t.true((await alike(t, inFolder, expected, { args: [scratch(t)] })).fs.moved > 0)
  test(name, check, { skip: onWindows('there are no FIFOs') })
}

inOrder(
  'a stream opens its file before an rm that follows it',
  async (say, behindQueue) => {
    const [text] = await behindQueue((fs) => {
      fs.writeFileSync('file', 'kept')
      return Promise.all([fs.createReadStream('file', 'utf8').toArray(), fs.promises.rm('file')])
    })
    say(text, require('node:fs').existsSync('file'))
  },
  ['["kept"] false'],
)

inOrder(
  'a close without a callback comes after the writes before it, and its failure is uncaught',
  async (say, behindQueue) => {
    const fs = require('node:fs')
    const fd = fs.openSync('file', 'w')
    await behindQueue((_, promisify) => Promise.all([promisify(fs.write)(fd, 'written'), fs.close(fd)]))
    say(fs.readFileSync('file', 'utf8'))
    process.once('uncaughtException', ({ message }) => say(message))
    fs.close(9999)
  },
  ['"written"', '"EBADF: bad file descriptor, close"'],
)

inOrder(
  "a Worker's close comes after the writes before it",
  async (say, behindQueue) => {
    const work = (behindQueue) =>
      behindQueue((fs, promisify) => {
        const fd = fs.openSync('file', 'w')
        return Promise.all([promisify(fs.write)(fd, 'a'), promisify(fs.appendFile)(fd, 'b'), promisify(fs.close)(fd)])
      })
    const { Worker } = require('node:worker_threads')
    // The flag's own name would be looked for from the new working folder.
    const execArgv = process.execArgv.includes('--require') ? ['--require', require.resolve('uvium/register')] : []
    const worker = new Worker(`(${work})(${behindQueue})`, { eval: true, execArgv })
    await require('node:events').once(worker, 'exit')
    say(await require('node:fs/promises').readFile('file', 'utf8'))
  },
  ['"ab"'],
)

inOrder(
  'a large file is read although its name is removed right after the call',
  async (say, behindQueue) => {
    for (const form of ['callback', 'promise']) {
      const [{ length }] = await behindQueue((fs, promisify) => {
        const readFile = form === 'promise' ? fs.promises.readFile : promisify(fs.readFile)
        fs.writeFileSync('file', Buffer.alloc(3e6))
        return Promise.all([readFile('file'), fs.promises.unlink('file')])
      })
      say(length)
    }
  },
  ['3000000', '3000000'],
)

inOrder(
  'a write in any form comes after the writes before it',
  async (say, behindQueue) => {
    const fs = require('node:fs')
    const fd = fs.openSync('file', 'w')
    const forms = [
      ['a'],
      ['b', null, 'ascii'],
      ['63', null, 'hex'],
      ['ZA==', null, 'base64'],
      ['e', null, null],
      ['f', 'utf8'],
      [Buffer.from('gh'), null, 1, 0],
      [Buffer.from('-i'), 1, null, null],
    ]
    await behindQueue((_, promisify) => Promise.all(forms.map((form) => promisify(fs.write)(fd, ...form))))
    say(fs.readFileSync('file', 'utf8'))
    try {
      fs.write(fd, '636', null, 'hex', () => {})
    } catch ({ code }) {
      say(code)
    }
  },
  ['"abcdefghi"', '"ERR_INVALID_ARG_VALUE"'],
)

inOrder(
  'a close comes after a call that only Node takes, and after the writes around it',
  async (say, behindQueue) => {
    const [fs, { promisify }] = [require('node:fs'), require('node:util')]
    const { execFileSync } = require('node:child_process')
    const [read, write, close] = [fs.read, fs.write, fs.close].map(promisify)
    const readOddly = (fd) => read(fd, { buffer: Buffer.alloc(4), position: 0n })
    await fs.promises.writeFile('file', 'text')

    // Opening a FileHandle holds up Node's own thread.
    execFileSync('mkfifo', ['other'])
    const [gate, first] = [fs.promises.open('other'), fs.openSync('file', 'r')]
    const calls = Promise.all([readOddly(first), close(first)])
    execFileSync('sh', ['-c', ': > other'])
    say(`${(await calls)[0].buffer}`)
    await (await gate).close()

    const fd = fs.openSync('file', 'a+')
    await behindQueue(() => Promise.all([write(fd, '1'), readOddly(fd), write(fd, '2'), close(fd)]))
    say(fs.readFileSync('file', 'utf8'))
  },
  ['"text"', '"text12"'],
)

inOrder(
  'a call on a path comes after one that has just been left to Node',
  async (say) => {
    const [fs, { execFileSync }] = [require('node:fs'), require('node:child_process')]
    await fs.promises.writeFile('file', 'kept')
    // Opening a FileHandle holds up Node's own thread.
    execFileSync('mkfifo', ['gate'])
    const calls = Promise.all([fs.promises.open('gate'), fs.promises.open('file'), fs.promises.unlink('file')])
    execFileSync('sh', ['-c', ': > gate'])
    const [gate, file] = await calls
    say(await file.readFile('utf8'), fs.existsSync('file'))
    await Promise.all([gate.close(), file.close()])
  },
  ['"kept" false'],
)

test("a FileHandle's write comes after one that has been left to Node", async (t) => {
  const script = async ({ say }, folder) => {
    process.env.UV_THREADPOOL_SIZE = '1'
    const fs = require('node:fs')
    const path = `${folder}/${process.pid}`
    for (const first of [
      (handle) => fs.promises.appendFile(handle, '1'),
      (handle) => handle.appendFile('1', { signal: new AbortController().signal }),
      (handle) => handle.write(Buffer.from('1'), 0, 1, -1n),
      (handle) => (fs.watchFile(path, () => {}), handle.appendFile('1')),
    ]) {
      const handle = await fs.promises.open(path, 'w')
      require('node:crypto').pbkdf2('', '', 100_000, 32, 'sha256', () => {})
      await Promise.all([first(handle), handle.write('2')])
      await handle.close()
      say(fs.readFileSync(path, 'utf8'))
    }
    fs.unwatchFile(path)
  }
  const { fs } = await alike(t, script, Array(4).fill('"12"'), { args: [scratch(t)] })
  t.is(fs.left['Node has an earlier call on the descriptor'], 4)
})

inOrder(
  'a readFile of a FIFO lets other calls have the pool between its reads',
  async (say) => {
    const fs = require('node:fs')
    require('node:child_process').execFileSync('mkfifo', ['fifo'])
    const [writer, read] = [fs.openSync('fifo', 'r+'), fs.promises.readFile('fifo', 'utf8')]
    const drip = setInterval(() => fs.writeSync(writer, '.'), 1)
    for (let count = 0; count < 5; count++) await fs.promises.writeFile('file', '')
    clearInterval(drip)
    fs.writeSync(writer, 'end')
    fs.closeSync(writer)
    say((await read).replaceAll('.', ''))
  },
  ['"end"'],
)

inOrder(
  "a FileHandle's write that waits while its Worker ends reaches no other file",
  async (say) => {
    const [fs, { once }] = [require('node:fs'), require('node:events')]
    const work = async ({ parentPort }) => {
      const handle = await require('node:fs/promises').open('own', 'w')
      parentPort.on('message', () => (handle.write('stray'), process.exit())).postMessage(handle.fd)
    }
    const execArgv = process.execArgv.includes('--require') ? ['--require', require.resolve('uvium/register')] : []
    const source = `(${work})(require('node:worker_threads'))`
    const worker = new (require('node:worker_threads').Worker)(source, { eval: true, execArgv })
    const [[fd], ended] = [await once(worker, 'message'), once(worker, 'exit')]
    require('node:child_process').execFileSync('mkfifo', ['gate'])
    const held = fs.promises.readFile('gate')
    worker.postMessage('write')
    while (fs.existsSync(`/dev/fd/${fd}`)) await new Promise(setImmediate)
    while (fs.openSync('other', 'a') < fd);
    fs.closeSync(fs.openSync('gate', 'w'))
    await Promise.all([held, ended])
    say(fs.readFileSync('other', 'utf8'))
  },
  ['""'],
)
