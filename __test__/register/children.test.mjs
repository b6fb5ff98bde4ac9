// What a program can tell of the children that uvium starts.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { constants } from 'node:os'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { alike } from '../support/alike.mjs'
import { onEmulator, onWindows, unlessLinux, withoutProc, withoutProgram } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'

test(
  "a synchronous child's timeout counts from its own start",
  async (t) => {
    const script = ({ say }) => {
      const { spawnSync } = require('node:child_process')
      const timeout = 1500
      spawnSync('sleep', ['0'])
      // What is tested is that this time is not taken from the next child's.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, timeout)
      const { error, status } = spawnSync('sleep', ['0.05'], { timeout })
      say(error?.code ?? status)
    }
    t.is((await alike(t, script, ['0'])).child_process.moved, 2)
  },
  { skip: withoutProgram('sleep') },
)

test("a child's handle has the asynchronous id under which its exit is emitted", async (t) => {
  const script = async ({ say, once }) => {
    const { asyncWrapProviders, executionAsyncId } = require('node:async_hooks')
    for (const stdio of ['ignore', 'pipe']) {
      const child = require('node:child_process').spawn(process.execPath, ['-v'], { stdio })
      const [id, provider] = [child._handle.getAsyncId(), child._handle.getProviderType()]
      child.on('exit', () => say(id === executionAsyncId(), provider === asyncWrapProviders.PROCESSWRAP))
      await once(child, 'close')
    }
  }
  t.is((await alike(t, script, ['true true', 'true true'])).child_process.moved, 2)
})

/** A child that makes a file as it starts, writes for a while, and adds to the file if all of that has been taken. */
const WRITER = 'echo started >"$0"; for i in 1 2 3 4 5; do sleep 0.1; echo line; done; echo finished >>"$0"'

test(
  'a synchronous child runs to its end although its script times out',
  async (t) => {
    const script = ({ say }, writer, file) => {
      const { execFileSync } = require('node:child_process')
      const { existsSync, readFileSync } = require('node:fs')
      const log = file + process.pid
      execFileSync('sleep', ['0'])
      const run = () => execFileSync('sh', ['-c', writer, log])
      let code
      // On a busy machine the time can be up before the child has started.
      while (!existsSync(log)) {
        try {
          require('node:vm').runInNewContext('run()', { run }, { timeout: 200 })
        } catch (error) {
          code = error.code
          if (code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error
        }
      }
      say(code, readFileSync(log, 'utf8'))
      say(execFileSync('sh', ['-c', 'echo next'], { encoding: 'utf8' }))
    }
    const expected = ['"ERR_SCRIPT_EXECUTION_TIMEOUT" "started\\nfinished\\n"', '"next\\n"']
    const counts = await alike(t, script, expected, { args: [WRITER, join(scratch(t), 'log')] })
    t.deepEqual(counts.child_process.left, {})
  },
  { skip: withoutProgram('sleep') },
)

test(
  'a synchronous child runs to its end although its Worker is terminated',
  async (t) => {
    const script = async ({ say }, writer, file) => {
      const { existsSync, readFileSync } = require('node:fs')
      const args = ['-c', writer, file + process.pid]
      const source = `require('node:child_process').execFileSync('sh', ${JSON.stringify(args)})`
      const worker = new (require('node:worker_threads').Worker)(source, { eval: true })
      while (!existsSync(args[2])) await new Promise((resolve) => setTimeout(resolve, 5))
      await worker.terminate()
      say(readFileSync(args[2], 'utf8'))
    }
    await alike(t, script, ['"started\\nfinished\\n"'], { args: [WRITER, join(scratch(t), 'log')] })
  },
  { skip: withoutProgram('sleep') },
)

test(
  'without a PATH, a program is looked for where Node looks',
  async (t) => {
    const script = async ({ say, once }) => {
      const { spawn, spawnSync } = require('node:child_process')
      for (const file of ['sh', '/bin/sh']) {
        const call = [file, ['-c', 'exit 3'], { env: {} }]
        say(spawnSync(...call).status, ...(await once(spawn(...call), 'close')))
      }
    }
    const { moved, left } = (await alike(t, script, ['3 3 null', '3 3 null'])).child_process
    t.deepEqual([moved, left], [2, { 'it has no PATH to be looked for on': 2 }])
  },
  { skip: onWindows('it has no such search') },
)

const ON_UNIX = { skip: onWindows('it takes Unix programs') }

test(
  'a child has let go of the descriptors of its parent by the time that spawn returns',
  async (t) => {
    const script = async ({ say, once, listen }) => {
      const [fs, net] = [require('node:fs'), require('node:net')]
      // The kernel then takes long to close them.
      for (let count = 0; count < 800; count++) fs.openSync(process.execPath)
      const errors = new Set()
      for (let round = 0; round < 100; round++) {
        const [first, second] = [net.createServer(), net.createServer()]
        const port = await listen(first)
        const exited = once(require('node:child_process').spawn('true', { stdio: 'ignore' }), 'exit')
        first.close()
        await once(second.listen(port, '127.0.0.1'), 'listening').catch(({ code }) => errors.add(code))
        second.close()
        await exited
      }
      say([...errors])
    }
    t.is((await alike(t, script, ['[]'])).child_process.moved, 100)
  },
  ON_UNIX,
)

test(
  'exits come in the order of the starts, after the output, with ticks between them, and before any immediate',
  async (t) => {
    const script = async ({ say, once }) => {
      const { execFileSync, spawn } = require('node:child_process')
      await once(spawn('true'), 'close')
      await new Promise((resolve) => setTimeout(resolve, 1))
      const [children, seen] = [['pipe', 'ignore', 'pipe'].map((stdio) => spawn('echo', ['a'], { stdio })), []]
      children[1].unref()
      children.forEach((child, index) => {
        child.stdout?.on('data', () => seen.push('data'))
        child.on('exit', () => (seen.push(`exit ${index}`), process.nextTick(() => seen.push('tick'))))
      })
      const isZombie = ({ pid }) => /\) Z /.test(execFileSync('cat', [`/proc/${pid}/stat`]))
      while (!children.every(isZombie));
      setImmediate(() => say(seen.join()))
    }
    const counts = await alike(t, script, ['"data,data,exit 0,tick,exit 1,tick,exit 2,tick"'])
    t.deepEqual(counts.child_process.left, {})
  },
  { skip: unlessLinux('/proc shows a zombie') },
)

test(
  'a child takes no descriptor',
  async (t) => {
    const script = async ({ say, once }) => {
      const start = () => require('node:child_process').spawn('sleep', ['60'], { stdio: 'ignore' })
      const count = () => require('node:fs').readdirSync('/dev/fd').length
      const [children, before] = [[start()], count()]
      while (children.length < 10) children.push(start())
      say(count() - before)
      await Promise.all(children.map((child) => (child.kill(), once(child, 'exit'))))
    }
    t.is((await alike(t, script, ['0'])).child_process.moved, 10)
  },
  ON_UNIX,
)

test('an empty cwd means what it does to Node', async (t) => {
  const script = async ({ say, once }) => {
    const { spawn, spawnSync } = require('node:child_process')
    say(spawnSync(process.execPath, ['-v'], { cwd: '' }).error?.code)
    say(await once(spawn(process.execPath, ['-v'], { cwd: '' }), 'exit').catch(({ code }) => code))
  }
  await alike(t, script)
})

test(
  'a UDP socket that was sent to a child leaves it the datagrams that the parent has not been given',
  async (t) => {
    const script = async ({ say, once }) => {
      const bound = async () => {
        const socket = require('node:dgram').createSocket('udp4')
        await once(socket.bind(0, '127.0.0.1'), 'listening')
        return socket
      }
      const takeOver = () =>
        process.once('message', (_, socket) => {
          let count = 0
          process.send('taken')
          // It reads nothing until the parent has closed its own.
          require('node:fs').readFileSync(0)
          socket.on('message', (text) => (`${text}` === 'end' ? process.send(count, () => process.exit()) : count++))
        })
      const [shared, client] = [await bound(), await bound()]
      const stdio = ['pipe', 'ignore', 'ignore', 'ipc']
      const child = require('node:child_process').spawn(process.execPath, ['-e', `(${takeOver})()`], { stdio })
      child.send('socket', shared)
      await once(child, 'message')
      const { port } = shared.address()
      for (let count = 0; count < 10; count++) client.send('a', port, '127.0.0.1')
      await new Promise((resolve) => shared.once('message', () => shared.close(resolve)))
      client.send('end', port, '127.0.0.1', () => client.close())
      child.stdin.end()
      say((await once(child, 'message'))[0])
    }
    t.deepEqual((await alike(t, script, ['9'])).dgram.handedBack, { 'other processes read it too': 1 })
  },
  { skip: onWindows('it cannot be sent') },
)

test(
  'a UDP socket that a child has inherited leaves it the datagrams that the parent has not been given',
  async (t) => {
    const script = async ({ say, once }) => {
      const bound = async () => {
        const socket = require('node:dgram').createSocket('udp4')
        await once(socket.bind(0, '127.0.0.1'), 'listening')
        return socket
      }
      const takeOver = () => {
        let count = 0
        require('node:fs').readFileSync(0)
        const socket = require('node:dgram').createSocket('udp4').bind({ fd: 3 })
        socket.on('message', (text) => (`${text}` === 'end' ? process.exit(count) : count++))
      }
      const [shared, client] = [await bound(), await bound()]
      const state = Object.getOwnPropertySymbols(shared).find((key) => key.description === 'state symbol')
      const stdio = ['pipe', 'ignore', 'ignore', shared[state].handle]
      const child = require('node:child_process').spawn(process.execPath, ['-e', `(${takeOver})()`], { stdio })
      const { port } = shared.address()
      for (let count = 0; count < 10; count++) client.send('a', port, '127.0.0.1')
      await new Promise((resolve) => shared.once('message', () => shared.close(resolve)))
      client.send('end', port, '127.0.0.1', () => client.close())
      child.stdin.end()
      say((await once(child, 'exit'))[0])
    }
    t.deepEqual((await alike(t, script, ['9'])).dgram.handedBack, { 'other processes read it too': 1 })
  },
  { skip: onWindows('it cannot be inherited') },
)

test(
  'once the last child has exited, SIGCHLD has no handler, whose queue could fill and drop other signals',
  async (t) => {
    const script = async ({ say, once }) => {
      const status = () => require('node:fs').readFileSync('/proc/self/status', 'utf8')
      const isCaught = () => (parseInt(status().match(/SigCgt:.*(.{8})/)[1], 16) & (1 << 16)) !== 0
      const exited = once(require('node:child_process').spawn('true'), 'close')
      say(isCaught())
      await exited
      await new Promise((resolve) => setTimeout(resolve, 1))
      say(isCaught())
    }
    t.is((await alike(t, script, ['true', 'false'])).child_process.moved, 1)
  },
  { skip: withoutProc || onEmulator("the handlers are qemu's") },
)

test(
  "a child neither holds up a run of uvium's default loop, nor needs it attached",
  async (t) => {
    const script = async ({ say, once }) => {
      const child = require('node:child_process').spawn('cat')
      const loop = require('uvium').Loop.default()
      loop.run()
      loop.detach()
      child.stdin.end()
      say(await once(child, 'exit'))
    }
    t.is((await alike(t, script, ['[0,null]'])).child_process.moved, 1)
  },
  ON_UNIX,
)

test(
  "a Signal for SIGCHLD outlives Node's children and the removal of all its listeners",
  async (t) => {
    const script = async ({ say }) => {
      const signal = new (require('uvium').Signal)()
      const heard = new Promise((resolve) => signal.start('SIGCHLD', resolve))
      process.removeAllListeners('SIGCHLD')
      require('node:child_process').spawn('true')
      await heard
      signal.close()
      say('heard')
    }
    await alike(t, script, ['"heard"'])
  },
  ON_UNIX,
)

test(
  'an exit is heard after more failed starts in one tick than libuv can queue signals',
  async (t) => {
    const script = async ({ say, once }) => {
      const { spawn } = require('node:child_process')
      for (let count = 0; count < 2200; count++) spawn('/no/such/program', { stdio: 'ignore' }).on('error', () => {})
      const child = spawn('true', { stdio: 'ignore' })
      while (!/\) Z /.test(require('node:fs').readFileSync(`/proc/${child.pid}/stat`)));
      say(await once(child, 'exit'))
    }
    t.is((await alike(t, script, ['[0,null]'])).child_process.moved, 1)
  },
  { skip: withoutProc || onEmulator('so many forks take too long') },
)

test(
  "an 'overlapped' pipe blocks, as any other does",
  async (t) => {
    const script = async ({ say, textOf }) => {
      const stdio = ['overlapped', 'pipe', 'ignore']
      const child = require('node:child_process').spawn('grep', ['flags', '/proc/self/fdinfo/0'], { stdio })
      say(parseInt((await textOf(child.stdout)).split(':')[1], 8) & require('node:fs').constants.O_NONBLOCK)
    }
    t.is((await alike(t, script, ['0'])).child_process.moved, 1)
  },
  { skip: withoutProc },
)

test(
  'a job stops although it is told to while a child starts',
  async (t) => {
    const spawner = () => {
      // The search through this takes up most of the time.
      const env = { PATH: `${'/none:'.repeat(20_000)}${process.env.PATH}` }
      for (let count = 0; count < 1000; count++) {
        require('node:child_process').spawnSync('true', { env })
        if (count === 3) require('node:fs').writeSync(1, `${process.pid}`)
      }
    }
    const job = 'set -m; "$0" --require uvium/register -e "$1" & wait $!; echo $?; read'
    const shell = spawn('bash', ['-c', job, process.execPath, `(${spawner})()`], { stdio: ['pipe', 'pipe', 'ignore'] })
    const next = async () => parseInt(await once(shell.stdout, 'data', { signal: AbortSignal.timeout(10_000) }))
    const pid = await next()
    try {
      // Into the middle of a later search.
      await delay(20)
      process.kill(-pid, 'SIGTSTP')
      t.is(await next(), 128 + constants.signals.SIGTSTP)
    } finally {
      process.kill(-pid, 'SIGKILL')
      shell.stdin.end()
      await once(shell, 'close')
    }
  },
  { skip: onWindows('there are no jobs') || onEmulator('vfork is a fork') || withoutProgram('bash') },
)

test(
  'a script that is found in PATH has the name that it has on Node',
  async (t) => {
    const script = ({ say }, folder) => {
      for (const PATH of [`${folder}/`, folder, '/none::/none', './'])
        say(require('node:child_process').execFileSync('script', { cwd: folder, env: { PATH }, encoding: 'utf8' }))
    }
    const folder = scratch(t)
    writeFileSync(join(folder, 'script'), '#!/bin/sh\necho $0', { mode: 0o755 })
    t.is((await alike(t, script, undefined, { args: [folder] })).child_process.moved, 4)
  },
  { skip: onWindows('it has no such scripts') },
)
