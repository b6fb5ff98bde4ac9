// How a program ends: by running dry, by an exception, or as a Worker that is stopped.
import { alike } from '../support/alike.mjs'
import { withoutProc } from '../support/platform.mjs'
import { linesOf, runNode, scratch, test } from '../support/test.mjs'

const UNREFERENCED = {
  fs: `require('node:fs').watch('.', { persistent: false })`,
  net: `require('node:net').createServer().listen(0, '127.0.0.1').unref()`,
  dgram: `require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1').unref()`,
  child_process: `require('node:child_process').spawn(process.execPath, ['-v'], { stdio: 'ignore' }).unref()`,
}

for (const [name, start] of Object.entries(UNREFERENCED)) {
  test(`unreferenced work of ${name} does not bring 'beforeExit' again`, async (t) => {
    const script = `({ say }) => {
      let count = 0
      process.on('beforeExit', () => ++count < 5 && ${start}).on('exit', () => say(count))
    }`
    t.is((await alike(t, script, ['1']))[name].moved, 1)
  })
}

test("a timer brings 'beforeExit' again only if it is left running and referenced", async (t) => {
  const script = () => {
    const { clearTimeout, setTimeout } = require('uvium/timers')
    const steps = [
      async () => {
        const timeout = setTimeout(() => console.log('fired')).unref()
        await new Promise((resolve) => process.nextTick(resolve))
        timeout.ref()
      },
      () => [clearTimeout(setTimeout(() => {})), setTimeout(() => {}, 60_000).unref()],
    ]
    process.on('beforeExit', () => (console.log('dry'), steps.shift()?.()))
  }
  t.deepEqual(await linesOf(script), ['dry', 'fired', 'dry'])
})

test("the source line above an uncaught error is never uvium's", async (t) => {
  const linesAbove = async (statement) => {
    const source = `require('node:fs').stat('.', () => { ${statement} })`
    const { code, stderr } = await runNode(['--require', 'uvium/register', '-e', source])
    t.is(code, 1)
    return stderr.match(/^\S+:\d+(?=\r?$)/gm) ?? []
  }
  t.deepEqual(await linesAbove(`throw new Error('plain')`), ['[eval]:1'])
  t.deepEqual(await linesAbove(`const error = new Error('read'); error.stack; throw error`), [])
  t.deepEqual(await linesAbove(`throw 'text'`), [])
})

const BINDS = {
  'a TCP server': `require('node:net').createServer().listen(0, '127.0.0.1', done)`,
  'a server on a Unix socket': `require('node:net').createServer().listen(path, done)`,
  'a UDP socket': `require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1', done)`,
}

for (const [name, bind] of Object.entries(BINDS)) {
  test(
    `${name} is closed, at whichever step of its start its Worker ends`,
    async (t) => {
      const script = async (_, source, folder) => {
        const { openDescriptors } = require('./__test__/support/platform.mjs')
        const endAtCall = (callsLeft) => {
          const { Handle, Pipe, Stream, Tcp, Udp } = require('uvium')
          for (const { prototype } of [Handle, Pipe, Stream, Tcp, Udp]) {
            for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
              if (typeof value !== 'function' || key === 'constructor') continue
              prototype[key] = function (...args) {
                return callsLeft-- === 0 ? process.exit(2) : value.apply(this, args)
              }
            }
          }
        }
        for (let step = 0, code = 2; code === 2; step++) {
          const before = openDescriptors().length
          const worker = new (require('node:worker_threads').Worker)(
            `const [path, done] = [require('node:worker_threads').workerData, () => process.exit()];
            (${endAtCall})(${step}); ${source}`,
            { eval: true, execArgv: ['--require', 'uvium/register'], workerData: `${folder}/${step}` },
          )
          ;[code] = await require('node:events').once(worker, 'exit')
          console.log(code ? 'stopped' : 'started', openDescriptors().length - before)
        }
      }
      const lines = await linesOf(script, { args: [bind, scratch(t)] })
      t.deepEqual([...new Set(lines)], ['stopped 0', 'started 0'])
    },
    { skip: withoutProc },
  )
}
