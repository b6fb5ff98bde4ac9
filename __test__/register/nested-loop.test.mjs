// A callback can turn Node's loop from inside itself, as deasync does.
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { onEngine } from '../http/support.mjs'
import { alike } from '../support/alike.mjs'
import { onEmulator, onMusl, unlessLinux, withoutProgram } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'

/** An addon whose export turns the loop once. */
const SOURCE = `
  int uv_run(void *, int), napi_create_function(void *, char *, long, void *, void *, void **);
  void *uv_default_loop(void);
  static void *turn(void *env, void *info) { uv_run(uv_default_loop(), 1); return 0; }
  void *napi_register_module_v1(void *env, void *exports) {
    napi_create_function(env, "turn", 4, turn, 0, &exports);
    return exports;
  }`

const skip =
  unlessLinux('it builds an addon') || onEmulator('cc is native') || onMusl('cc links glibc') || withoutProgram('cc')

function buildAddon(t) {
  const addon = join(scratch(t), 'turn.node')
  execFileSync('cc', ['-shared', '-fPIC', '-xc', '-o', addon, '-'], { input: SOURCE })
  return addon
}

test(
  'a request keeps its own body while its handler lets other connections be read',
  async (t) => {
    const script = async ({ once, listen, talk, textOf, say }, path) => {
      const turn = require(path)
      const post = (name, size) =>
        `POST /${name} HTTP/1.1\r\nHost: a\r\nContent-Length: ${size}\r\n\r\n${name.repeat(size)}`
      const server = require('node:http').createServer()
      const port = await listen(server)
      // The larger one does not fit in a batch's share.
      for (const size of [10, 40_000, 10, 40_000]) {
        const clients = [talk(port), talk(port)]
        await Promise.all(clients.map((client) => once(client, 'connect')))
        const bodies = []
        const served = new Promise((resolve) => {
          server.once('request', (first) => {
            bodies.push(textOf(first))
            server.once('request', (second) => resolve(bodies.push(textOf(second))))
            setImmediate(() => clients[1].write(post('b', size)))
            while (bodies.length < 2) {
              process._tickCallback()
              turn()
            }
          })
        })
        clients[0].write(post('a', size))
        await served
        say((await Promise.all(bodies)).map((body) => `${body.length} ${[...new Set(body)]}`))
        server.closeAllConnections()
      }
      server.close()
    }
    const both = ['["10 a","10 b"]', '["40000 a","40000 b"]']
    await onEngine(t, script, [...both, ...both], { args: [buildAddon(t)] })
  },
  { skip },
)

test(
  "a loop that is turned inside a child's 'exit' sleeps while it waits for another child",
  async (t) => {
    const script = ({ say }, path) => {
      const [turn, { spawn }] = [require(path), require('node:child_process')]
      const turnsFor = (...command) => {
        let [turns, isOver] = [0, false]
        spawn(...command, { stdio: 'ignore' }).on('exit', () => (isOver = true))
        for (; !isOver; turns++) turn()
        return turns
      }
      spawn('true').on('exit', () => say(turnsFor('true', []) + turnsFor('sleep', ['0.2']) < 100))
    }
    t.is((await alike(t, script, ['true'], { args: [buildAddon(t)] })).child_process.moved, 3)
  },
  { skip },
)
