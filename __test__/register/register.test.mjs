import { resolve } from 'node:path'
import { isWindows, withoutProc, withoutProgram } from '../support/platform.mjs'
import { linesOf, runNode, test } from '../support/test.mjs'

const MODULES = ['net', 'dgram', 'fs', 'fs/promises', 'child_process', 'dns', 'dns/promises']
const flags = ['--require', 'uvium/register']

test('the addon is not loaded until the program uses it', async (t) => {
  const source = `import fs from 'node:fs'
    import 'node:child_process'
    import Module from 'node:module'
    const isLoaded = () => Object.keys(Module._cache).some((name) => name.endsWith('.node'))
    console.log(isLoaded(), await fs.promises.stat('/').then(isLoaded))`
  const { stdout } = await runNode(['--import', 'uvium/register', '--input-type=module', '-e', source])
  t.is(stdout, 'false true\n')
})

test("Node's modules are not loaded until the program asks for them", async (t) => {
  const source = `const loaded = () => process.moduleLoadList.filter((entry) => /^NativeModule (dgram|dns|child_process)$/.test(entry))
    console.log(loaded().length, (require('dgram'), loaded().length))`
  t.is((await runNode([...flags, '-e', source])).stdout, '0 1\n')
})

test('a file call on the main thread loads nothing of Workers', async (t) => {
  const source = `const loaded = () => process.moduleLoadList.includes('NativeModule worker_threads')
    require('fs').stat('.', () => {
      const before = [require('uvium/register').dropInCounts().fs.moved, loaded()]
      console.log(...before, (require('worker_threads'), loaded()))
    })`
  t.is((await runNode([...flags, '-e', source])).stdout, '1 false true\n')
})

test('unless UVIUM_MODULES names them, every module is moved, but none on Windows', async (t) => {
  const script = async () => {
    await require('node:fs/promises').stat('/')
    await require('node:dns/promises').lookup('localhost')
    const { fs, dns } = require('uvium/register').dropInCounts()
    console.log(`${fs.moved} ${dns.moved}`)
  }
  const moved = (UVIUM_MODULES) => linesOf(script, { flags, env: { ...process.env, UVIUM_MODULES } })
  t.deepEqual([await moved(undefined), await moved('dns')], [[isWindows ? '0 0' : '1 1'], ['0 1']])
})

test('no class or timer is replaced', async (t) => {
  const script = (_uvium, modules) => {
    const all = () => [...modules.map((name) => ({ ...require(name) })), { setTimeout, setImmediate }]
    const before = all()
    require('uvium/register')
    const changed = all().map((exports, at) => Object.keys(exports).filter((key) => exports[key] !== before[at][key]))
    console.log(
      modules.filter((_, at) => changed[at].length > 0).join(),
      changed.at(-1).length,
      changed.flat().some((key) => /^[A-Z]/.test(key)),
    )
  }
  t.deepEqual(await linesOf(script, { args: [MODULES] }), ['fs,fs/promises,dns/promises 0 false'])
})

test("files and names go to uvium's pool, also when promisified", async (t) => {
  const script = async ({ Loop }) => {
    const [fs, dns, { promisify }] = [require('fs'), require('node:dns'), require('node:util')]
    const results = Promise.all([
      promisify(fs.realpath.native)('/'),
      promisify(fs.exists)('/'),
      fs.promises.readFile('.gitattributes', 'utf8').then((text) => text[0]),
      promisify(dns.lookup)('localhost', 4),
      dns.promises.lookup('localhost', 4).then(({ family }) => family),
    ])
    console.log(Loop.default().dump().length)
    console.log(JSON.stringify(await results))
  }
  t.deepEqual(await linesOf(script, { flags }), [
    '5',
    `[${JSON.stringify(resolve('/'))},true,"*",{"address":"127.0.0.1","family":4},4]`,
  ])
})

test('node:http is moved even if it was loaded first', async (t) => {
  const script = ({ Loop }) => {
    const http = require('node:http')
    require('uvium/register')
    const server = http.createServer((_request, response) => {
      console.log(
        `${
          Loop.default()
            .dump()
            .filter(({ type }) => type === 'tcp').length
        }`,
      )
      response.end()
      server.close()
    })
    server.listen(0, '127.0.0.1', () => {
      http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (response) => response.resume())
    })
  }
  t.deepEqual(await linesOf(script), ['2'])
})

test(
  'the first output to a pipe, which loads node:net, needs no free descriptor',
  async (t) => {
    const source = `try { for (;;) fs.openSync('/dev/null') } catch {}
    console.log('heard')`
    const limited = ['--nofile=64', process.execPath, ...flags, '-e', source]
    t.like(await runNode(limited, { command: 'prlimit' }), { code: 0, stdout: 'heard\n' })
  },
  { skip: withoutProgram('prlimit') },
)

test(
  'a first call that finds no descriptor free is left to Node, and the next is moved',
  async (t) => {
    const source = `const [{ dropInCounts }, taken] = [require('uvium/register'), []]
    try { for (;;) taken.push(fs.openSync('/dev/null')) } catch {}
    fs.stat('.', () => {
      taken.forEach((fd) => fs.closeSync(fd))
      fs.stat('.', () => console.log(dropInCounts().fs.moved, dropInCounts().fs.left['no descriptor is free']))
    })`
    const limited = ['--nofile=64', process.execPath, ...flags, '-e', source]
    t.like(await runNode(limited, { command: 'prlimit' }), { code: 0, stdout: '1 1\n', stderr: '' })
  },
  { skip: withoutProgram('prlimit') },
)

test(
  'a polluted prototype does not reach a child that Node spawns with our stream',
  async (t) => {
    const script = () => {
      const { spawn } = require('node:child_process')
      const { proc } = require('./__test__/support/platform.mjs')
      const { stdout } = spawn('true')
      Reflect.set(Object.prototype, 'uid', 65534)
      const child = require('node:child_process').fork('-e', [''], { stdio: [stdout, 'ignore', 'ignore', 'ipc'] })
      delete Object.prototype.uid
      console.log(require('node:fs').statSync(proc.path(`${child.pid}`)).uid === process.getuid())
      stdout.destroy()
    }
    t.deepEqual(await linesOf(script, { flags }), ['true'])
  },
  { skip: withoutProc },
)
