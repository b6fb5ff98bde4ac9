// What a program has replaced, or looks at, in the process itself.
import Module from 'node:module'
import { alike } from '../support/alike.mjs'
import { onWindows } from '../support/platform.mjs'
import { runNode, scratch, test } from '../support/test.mjs'

test('another Promise, or a patch on its methods, is not called', async (t) => {
  const script = async ({ say }, folder) => {
    const fs = require('node:fs')
    const { isPromise } = require('node:util').types
    const [Native, used] = [Promise, new Set()]
    const calledBack = (call, ...args) => new Native((resolve) => call(...args, (error) => resolve(error?.code)))
    globalThis.Promise = new Proxy(Native, {
      construct: (...args) => (used.add('new'), Reflect.construct(...args)),
      get: (_, key) => (used.add(key), Native[key]),
    })
    for (const name of ['catch', 'finally']) Native.prototype[name] = () => used.add(name)
    say(await calledBack(fs.readFile, `${folder}/missing`), await calledBack(fs.realpath, `${folder}/missing`))
    say(await calledBack(fs.rm, `${folder}/missing`, { force: true, recursive: true }))
    const handle = await fs.promises.open(process.execPath)
    const calls = [handle.stat(), fs.promises.readdir(folder, { recursive: true }), fs.promises.stat(folder)]
    for (const call of calls) say(isPromise(call), typeof (await call))
    await handle.close()
    say([...used])
  }
  const expected = ['"ENOENT" "ENOENT"', '', ...Array(3).fill('true "object"'), '[]']
  t.true((await alike(t, script, expected, { args: [scratch(t)] })).fs.moved > 3)
})

test("another realm's Uint8Array, as under jsdom, and another Buffer change no result", async (t) => {
  const script = async ({ listen, talk, get, say }) => {
    const [fs, { Buffer: NodesBuffer }] = [require('node:fs/promises'), require('node:buffer')]
    const server = require('node:http').createServer((request, response) => request.pipe(response))
    Object.assign(globalThis, require('node:vm').runInNewContext('({ Uint8Array, ArrayBuffer, Date })'))
    globalThis.Buffer = undefined
    say(NodesBuffer.isBuffer(await fs.readFile('LICENSE')), (await fs.stat('.')).isDirectory())
    say((await fs.readdir('.')).includes('LICENSE'), typeof (await require('node:dns/promises').lookup('localhost')))
    const request = `${get('/', 'Content-Length: 4\r\nConnection: close\r\n')}body`
    say((await talk(await listen(server), request).until()).includes('body'))
    server.close()
  }
  t.like(await alike(t, script, ['true true', 'true "object"', 'true']), { fs: { moved: 3 }, dns: { moved: 1 } })
})

test('stubs of statSync and statfsSync are not called', async (t) => {
  const script = async ({ say }) => {
    const fs = require('node:fs')
    fs.statSync = fs.statfsSync = () => say('called')
    say((await fs.promises.stat('.', { bigint: true })).isDirectory(), typeof (await fs.promises.statfs('.')).bsize)
  }
  t.like(await alike(t, script, ['true "number"']), { fs: { moved: 2 } })
})

test('an emptied cache of modules brings no second loop', async (t) => {
  const script = async () => {
    const counts = new Set()
    const uses = [
      () => require('node:fs/promises').stat('.'),
      () => new Promise((resolve) => require('node:fs').stat('.', resolve)),
      () => require('node:dns/promises').lookup('localhost'),
    ]
    for (const use of uses) {
      for (const name of Object.keys(require.cache)) delete require.cache[name]
      await use()
      counts.add(process.listenerCount('exit'))
    }
    console.log(counts.size)
  }
  t.like(await runNode(['--require', 'uvium/register', '-e', `(${script})()`]), { code: 0, stdout: '1\n' })
})

test('a function that is async in Node says so', async (t) => {
  const script = ({ say }) => {
    for (const name of ['fs', 'fs/promises', 'dns/promises'])
      for (const [key, value] of Object.entries(require(name))) say(name, key, value?.[Symbol.toStringTag])
  }
  await alike(t, script)
})

test('stubs of the loader and of the platform do not see uvium being loaded', async (t) => {
  const script = ({ say }) => {
    const [fs, Module] = [require('node:fs'), require('node:module')]
    const called = []
    const refuse = (name) => () => called.push(name)
    const holders = [Module, Module.prototype, Module._extensions, process]
    const stubs = [{ _load: refuse('_load'), _findPath: refuse('_findPath') }, { require: refuse('require') }]
    stubs.push({ '.js': refuse('.js') }, { platform: 'plan9', arch: 'vax' })
    const saved = holders.map((holder, at) =>
      Object.entries(stubs[at]).map(([key, value]) => {
        const before = Object.getOwnPropertyDescriptor(holder, key)
        Object.defineProperty(holder, key, { value })
        return () => Object.defineProperty(holder, key, before)
      }),
    )
    fs.stat('.', (error) => say(error))
    const after = [process.platform, Module._load === stubs[0]._load]
    for (const restore of saved.flat()) restore()
    say(...after, called)
  }
  t.like(await alike(t, script, ['"plan9" true []', 'null']), { fs: { moved: 1 } })
})

test('realpath starts from a stubbed cwd', async (t) => {
  const script = ({ say }, folder) => {
    const fs = require('node:fs')
    process.cwd = () => folder
    fs.realpath('.', (_, path) => say(path === fs.realpathSync(folder)))
  }
  await alike(t, script, ['true'], { args: [scratch(t)] })
})

test('requests in flight are listed by the names of their classes', async (t) => {
  const script = ({ say }) => {
    require('node:fs').stat('.', () => {})
    require('node:dns').lookup('localhost', () => {})
    const names = process._getActiveRequests().map((request) => request.constructor.name)
    say(names.sort())
  }
  await alike(t, script, ['["FSReqCallback","GetAddrInfoReqWrap"]'])
})

test(
  'a leak detector finds nothing in what is unreferenced, and finds what is not',
  async (t) => {
    const script = async ({ once, say }, folder) => {
      const resources = []
      const init = (_id, type, _trigger, resource) =>
        /^UVIUM$|WRAP$/.test(type) && resources.push(new WeakRef(resource))
      require('node:async_hooks').createHook({ init }).enable()
      const server = require('node:net').createServer().listen(0, '127.0.0.1')
      const socket = require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1')
      const child = require('node:child_process').spawn('sleep', ['20'], { stdio: 'ignore' })
      const watcher = require('node:fs').watch(folder)
      await Promise.all([once(server, 'listening'), once(socket, 'listening')])
      const all = [server, socket, child, watcher]
      for (const kept of [...all, undefined]) {
        for (const one of all) one[one === kept ? 'ref' : 'unref']()
        await new Promise(setImmediate)
        globalThis.gc()
        say(resources.some((weak) => weak.deref() && (weak.deref().hasRef?.() ?? true)))
      }
      child.kill()
    }
    const expected = [...Array(4).fill('true'), 'false']
    await alike(t, script, expected, { args: [scratch(t)], flags: ['--expose-gc'] })
  },
  { skip: onWindows('there is no sleep') },
)

test("loading one of Node's modules calls no iterator that the program has replaced", async (t) => {
  const script = ({ say }) => {
    const [{ prototype }, values] = [Array, Array.prototype[Symbol.iterator]]
    let calls = 0
    prototype[Symbol.iterator] = function () {
      calls++
      return values.call(this)
    }
    const { toASCII } = process.getBuiltinModule('node:punycode')
    prototype[Symbol.iterator] = values
    say(calls, typeof toASCII)
  }
  await alike(t, script, ['0 "function"'], { flags: ['--no-deprecation'] })
})

const WITHOUT_HOOKS = { skip: !Module.registerHooks && 'this Node has no module.registerHooks' }

test(
  "modules of Node's that a hook has mocked at the first use are not kept",
  async (t) => {
    const script = async ({ get, listen, say, talk }) => {
      const [fs, http] = [require('node:fs'), require('node:http')]
      const serve = async () => {
        const server = http.createServer((_, response) => response.writeHead(200, { a: 'b' }).end())
        say((await talk(await listen(server), get('/', 'Connection: close\r\n')).until()).includes('a: b'))
        server.close()
      }
      const mocks = require('node:module').registerHooks({
        resolve: (name, context, next) =>
          /^(node:)?(buffer|fs|path|util)$/.test(name)
            ? { url: `mock:${name}`, shortCircuit: true }
            : next(name, context),
        load: (url, context, next) =>
          url.startsWith('mock:') ? { format: 'commonjs', source: '', shortCircuit: true } : next(url, context),
      })
      const first = [
        fs.promises.realpath('.'),
        new Promise((resolve) =>
          http.createServer().listen(0, '127.0.0.1', function () {
            this.close(resolve)
          }),
        ),
      ]
      await Promise.all(first)
      mocks.deregister()
      await serve()
      say((await fs.promises.readdir('.')).includes('LICENSE'))
    }
    const counts = await alike(t, script, ['true', 'true'])
    t.true(counts.fs.moved === 2 && counts.http.moved > 0)
  },
  WITHOUT_HOOKS,
)

test(
  "a loader's hook that makes calls while uvium is being loaded causes no warning",
  async (t) => {
    const script = async ({ say }) => {
      const [{ execFileSync }, fs] = [require('node:child_process'), require('node:fs')]
      process.on('warning', ({ message }) => say(message))
      require('node:module').registerHooks({
        load(url, context, next) {
          if (url.endsWith('binding.js')) execFileSync(process.execPath, ['-v'])
          return next(url, context)
        },
      })
      say((await fs.promises.stat('.')).isDirectory(), execFileSync(process.execPath, ['-p', '1']).length)
    }
    t.like(await alike(t, script, ['true 2']), { fs: { moved: 1 }, child_process: { moved: 1 } })
  },
  WITHOUT_HOOKS,
)
