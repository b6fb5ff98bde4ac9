// Where someone else is in charge, or Node is not as expected, the work stays Node's, and users can see that.
import { execFileSync } from 'node:child_process'
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { isWindows, onEmulator, onMusl, onWindows, unlessLinux, withoutProgram } from '../support/platform.mjs'
import { alike } from '../support/alike.mjs'
import { linesOf, root, runNode, scratch, test } from '../support/test.mjs'

const PERMISSION = parseInt(process.versions.node) < 22 ? '--experimental-permission' : '--permission'
const OTHER_CC = "the compiler is another platform's"

test('the permission model holds, under register and by name', async (t) => {
  const script = async ({ say }, folder, prefix) => {
    const [fs, children] = [require(`${prefix}fs`), require(`${prefix}child_process`)]
    const attempts = [
      () => fs.promises.writeFile(`${folder}/a`, ''),
      () => require('node:util').promisify(fs.mkdir)(`${folder}/b`),
      () => children.spawn('exit', { shell: true }),
      () => children.execSync('true'),
    ]
    for (const attempt of attempts)
      await Promise.resolve()
        .then(attempt)
        .then(
          () => say('allowed'),
          ({ code }) => say(code),
        )
  }
  for (const prefix of ['node:', 'uvium/']) {
    const options = { flags: [PERMISSION, '--allow-fs-read=*', '--allow-addons'], args: [scratch(t), prefix] }
    const { fs } = await alike(t, script, Array(4).fill('"ERR_ACCESS_DENIED"'), options)
    t.deepEqual([fs.moved, Object.keys(fs.left)], [0, ['the permission model is on']])
  }
})

test('a hook on the fs binding gets every call behind it, for as long as it is there', async (t) => {
  const script = async ({ say }, folder) => {
    const [fs, binding] = [require('node:fs'), process.binding('fs')]
    const calls = {
      mkdir: [`${folder}/new`],
      stat: ['/'],
      rename: [folder, `${folder}-moved`],
      symlink: ['a', `${folder}/b`],
    }
    for (const [name, args] of Object.entries(calls)) {
      const nodes = binding[name]
      binding[name] = () => Promise.reject(new Error(`hooked ${name}`))
      await fs.promises[name](...args).catch(({ message }) => say(message))
      binding[name] = nodes
    }
    say(await fs.promises.readdir(folder))
  }
  const expected = [...['mkdir', 'stat', 'rename', 'symlink'].map((name) => `"hooked ${name}"`), '[]']
  const { fs } = await alike(t, script, expected, { args: [scratch(t)] })
  t.deepEqual(fs, { moved: 1, left: { 'the fs binding is hooked': 4 }, handedBack: {} })
})

test('a child starts although the fs binding has been hooked since the first ChildProcess was made', async (t) => {
  const script = async ({ once, say }) => {
    const { ChildProcess, spawn } = require('node:child_process')
    void new ChildProcess()
    const binding = process.binding('fs')
    const { open } = binding
    binding.open = (...args) => open.apply(binding, args)
    say(await once(spawn(process.execPath, ['-v']), 'exit'))
  }
  await alike(t, script, ['[0,null]'])
})

test(
  'file calls go through a library of LD_PRELOAD that stands in for some, and one that does not changes nothing',
  async (t) => {
    const folder = scratch(t)
    const script = async (_uvium, path) => {
      const { promises } = require('node:fs')
      delete process.env.LD_PRELOAD
      const outcome = await promises.chmod(path, 0o700).catch(({ code }) => code)
      await promises.writeFile(`${path}/file`, 'text')
      console.log(outcome, await promises.readFile(`${path}/file`, 'utf8'), require('uvium').dropInCounts().fs.moved)
    }
    for (const [name, expected] of Object.entries({ chmod: 'EROFS text 0', other: 'undefined text 3' })) {
      const [input, library] = [
        `#include <errno.h>\nint ${name}() { errno = EROFS; return -1; }`,
        `${folder}/${name}.so`,
      ]
      execFileSync('cc', ['-shared', '-fPIC', '-x', 'c', '-o', library, '-'], { input })
      const env = { ...process.env, LD_PRELOAD: library }
      t.deepEqual(await linesOf(script, { args: [folder], flags: ['--require', 'uvium/register'], env }), [expected])
    }
  },
  { skip: unlessLinux('it needs LD_PRELOAD') || withoutProgram('cc') || onMusl(OTHER_CC) || onEmulator(OTHER_CC) },
)

test('a patch from before register stays in place', async (t) => {
  const source = `const { stat } = fs
    fs.stat = (...args) => (console.log('traced'), stat(...args))
    const { dropInCounts } = require('uvium/register')
    fs.stat('/', () => console.log(Object.keys(dropInCounts().fs.left).join()))`
  t.is((await runNode(['-e', source])).stdout, 'traced\na function of node:fs is patched\n')
})

test("hooks on ChildProcess see and change every child, which stays Node's class", async (t) => {
  const script = async ({ once, say }) => {
    const { ChildProcess, exec, fork, spawn } = require('node:child_process')
    const nodes = ChildProcess.prototype.spawn
    const changed = { file: process.execPath, args: ['node', '-e', 'process.exit(process.env.CODE)'] }
    ChildProcess.prototype.spawn = function (options) {
      return nodes.call(this, { ...options, ...changed, envPairs: [...options.envPairs, 'CODE=7'] })
    }
    for (const start of [spawn, exec, fork]) {
      const child = start('true')
      say((await once(child, 'exit'))[0], Object.getPrototypeOf(child) === ChildProcess.prototype)
      JSON.stringify(child)
    }
  }
  t.like(await alike(t, script, Array(3).fill('7 true')), { child_process: { moved: isWindows ? 2 : 3 } })
})

test('what has been closed can be collected', async (t) => {
  const script = async ({ once, pair, say }) => {
    const closed = async (it, close) => (await Promise.all([once(it, 'close'), close?.(it)]), new WeakRef(it))
    const udp = () => require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1')
    const kinds = {
      child: () => closed(require('node:child_process').spawn('exit', { shell: true })),
      watcher: () => closed(require('node:fs').watch(process.execPath), (it) => it.close()),
      socket: () => pair().then(([accepted, client]) => closed(accepted.resume(), () => client.end())),
      udp: () => closed(udp(), (it) => once(it, 'listening').then(() => it.close())),
    }
    for (const [kind, make] of Object.entries(kinds)) {
      const made = []
      while (made.length < 10) made.push(await make())
      // The latest may still be in use, and on Windows a handle closes some time after its 'close'.
      let tries = 200
      do await new Promise((done) => setTimeout(done, 5)).then(() => gc())
      while (--tries > 0 && made.filter((one) => one.deref()).length > 3)
      if (tries === 0) say(kind)
    }
  }
  await alike(t, script, [], { flags: ['--expose-gc'] })
})

test('nothing stays of a child, whoever has started it', async (t) => {
  const script = async ({ say }) => {
    const { spawn } = require('node:child_process')
    for (const program of [process.execPath, 'no-such-program']) {
      const run = (child = spawn(program, ['-v']), handle = new WeakRef(child._handle)) =>
        new Promise((resolve) => child.on('error', ({ code }) => say(code)).on('close', () => resolve(handle)))
      const handles = [await run(), await run(), await run()]
      await new Promise(setImmediate)
      gc()
      say(handles[0].deref() === undefined)
    }
  }
  const counts = await alike(t, script, ['true', ...Array(3).fill('"ENOENT"'), 'true'], { flags: ['--expose-gc'] })
  t.like(counts, { child_process: { moved: 3 } })
})

test("a short child's output is there when it exits", async (t) => {
  const script = async ({ say }) => {
    const outputs = new Set()
    for (let round = 0; round < 50; round++) {
      let output = ''
      const child = require('node:child_process').spawn('echo all', { shell: true })
      child.stdout.on('data', (chunk) => (output += chunk))
      outputs.add(await new Promise((done) => child.on('exit', () => done(output.trim()))))
    }
    say(...outputs)
  }
  const source = `(${script})({ say: console.log })`
  t.is((await runNode(['--require', 'uvium/register', '-e', source])).stdout, 'all\n')
})

test(
  "a child's pid can be signalled until its exit has been reported, and not afterwards",
  async (t) => {
    const script = async ({ once, say }) => {
      const outcomes = new Set()
      for (let round = 0; round < 30; round++) {
        const child = require('node:child_process').spawn('echo a', { shell: true })
        const probe = () => {
          try {
            outcomes.add(child.exitCode === null && process.kill(child.pid, 0))
          } catch ({ code }) {
            outcomes.add(code)
          }
        }
        child.stdout.on('data', probe).on('close', probe)
        await once(child, 'close')
        require('node:assert').throws(() => process.kill(child.pid, 0), { code: 'ESRCH' })
      }
      say(outcomes.has('ESRCH'))
    }
    await alike(t, script, ['false'])
  },
  { skip: onWindows('there are no zombies') },
)

test("node:test's fake timers stop no I/O", async (t) => {
  const script = async ({ once, pair, say, textOf }) => {
    require('node:test').mock.timers.enable()
    const [accepted, client] = await pair()
    accepted.end((await require('node:fs/promises').readdir('.')).find((name) => name === 'LICENSE'))
    say(await textOf(client), await once(require('node:child_process').spawn('exit', { shell: true }), 'close'))
  }
  t.like(await alike(t, script, ['"LICENSE" [0,null]']), { net: { moved: 2 }, fs: { moved: 1 } })
})

test("fake timers from before uvium leave the work to Node, and do not stop uvium's own API", async (t) => {
  const source = `require('node:test').mock.timers.enable()
    const [{ dropInCounts }, { fs: ours }] = [require('uvium/register'), require('uvium')]
    const again = (call, count, done) => call('.', () => (count > 0 ? again(call, count - 1, done) : done()))
    again(fs.stat, 9, () => again(ours.stat, 9, () => console.log(Object.keys(dropInCounts().fs.left)[0])))`
  t.like(await runNode(['-e', source]), { code: 0, stdout: 'the timers were fake when uvium was loaded\n' })
})

test("a tracer's wrapper of setImmediate is no fake", async (t) => {
  const source = `const nodes = timers.setImmediate
    timers.setImmediate = (...args) => nodes(...args)
    const { dropInCounts } = require('uvium/register')
    fs.stat('.', () => console.log(dropInCounts().fs.moved))`
  t.like(await runNode(['-e', source]), { code: 0, stdout: '1\n' })
})

test(
  'an uncaught exception aborts, where that is asked for',
  async (t) => {
    const flags = ['--core=0', process.execPath, '--abort-on-uncaught-exception', '--require', 'uvium/register']
    const { signal } = await runNode([...flags, '-e', `fs.stat('.', () => null.oops)`], { command: 'prlimit' })
    t.regex(`${signal}`, /^SIG(ABRT|ILL|TRAP)$/)
  },
  { skip: withoutProgram('prlimit') },
)

/** Uses each module once, and prints how much of it was moved. */
async function useAll(register) {
  const { dropInCounts } = require(register)
  const { once } = require('node:events')
  for (const server of [require('node:net').createServer(), require('node:http').createServer()]) {
    await once(server.listen(0, '127.0.0.1'), 'listening')
    server.close()
  }
  const udp = require('node:dgram')
    .createSocket('udp4')
    .bind(0, '127.0.0.1', () => udp.close())
  await require('node:fs/promises').stat('/')
  await require('node:dns/promises').lookup('localhost')
  await once(require('node:child_process').spawn('exit', { shell: true, stdio: 'ignore' }), 'close')
  console.log(
    Object.entries(dropInCounts())
      .flatMap(([name, { moved }]) => (moved > 0 ? [] : name))
      .join() || 'all moved',
  )
}

const warningsIn = (stderr) => stderr.match(/(?<=\[UVIUM_LEFT_TO_NODE\] Warning: ).*/g) ?? []

test('without the addon, the program runs on Node, with one warning', async (t) => {
  const folder = scratch(t)
  for (const name of ['dist', 'index.js']) cpSync(join(root, name), join(folder, name), { recursive: true })
  const { stdout, stderr } = await runNode(['-e', `(${useAll})('./dist/register/index.js')`], { cwd: folder })
  t.is(stdout, 'net,http,dgram,fs,child_process,dns\n')
  t.regex(warningsIn(stderr).join('\n'), /^uvium leaves node:net to Node: .*addon for .* is missing.*$/)
})

const STRANGE = {
  'delete net.Socket.prototype._onTimeout': ['net,http', 'net.Socket._onTimeout'],
  'process.binding("udp_wrap").UDP.prototype.hasRef = 0': ['dgram', 'UDP.hasRef'],
  'Object.defineProperty(process.binding("process_wrap").Process.prototype, "kill", { value: 0 })': [
    'child_process',
    'Process.kill',
  ],
}
for (const [change, [left, missing]] of Object.entries(STRANGE)) {
  test(`on a Node without the expected ${missing}, only ${left} is left to it`, async (t) => {
    const { stdout, stderr } = await runNode(['-e', `${change}; (${useAll})('uvium/register')`])
    t.is(stdout, `${left}\n`)
    t.deepEqual(
      warningsIn(stderr).map((warning) => warning.endsWith(`does not have the expected ${missing}`)),
      [true],
    )
  })
}

test('this Node passes every check, also with --pending-deprecation', async (t) => {
  for (const flags of [[], ['--pending-deprecation']]) {
    t.like(await runNode([...flags, '-e', `(${useAll})('uvium/register')`]), { stdout: 'all moved\n', stderr: '' })
  }
})

test('NODE_DEBUG=uvium says what was moved, left and handed back, and why', async (t) => {
  const source = `const server = net.createServer((socket) => socket._handle && socket.end() && server.close())
    server.listen(0, '127.0.0.1', () => net.connect(server.address().port, '127.0.0.1').resume())
    fs.readFile('LICENSE', { signal: new AbortController().signal }, () => {})`
  const env = { ...process.env, NODE_DEBUG: 'uvium' }
  const { stderr } = await runNode(['--require', 'uvium/register', '-e', source], { env })
  t.deepEqual(stderr.match(/(?<=^UVIUM \d+: ).*/gm), [
    'fs: left readFile to Node, because uvium does not take these arguments',
    'net: moved a listener',
    'net: moved a connection',
    'net: handed a socket back to Node, because its native handle was asked for',
  ])
})
