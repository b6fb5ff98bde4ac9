import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import net from 'node:net'
import { Process, Udp } from 'uvium'
import { onEmulator, onMusl, onWindows, unlessLinux, withoutProgram } from './support/platform.mjs'
import { readAll } from './support/sockets.mjs'
import { calledBack, closed, root, runNode, test } from './support/test.mjs'

const HOST_ONLY = 'cargo would build it for another platform'

/** Starts an example that serves, and returns its first line. */
async function serving(t, name, ...args) {
  const child = spawn(process.execPath, [`examples/${name}.mjs`, ...args], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  t.context.after(() => child.kill() && once(child, 'close'))
  return `${await once(child.stdout, 'data')}`.trim()
}

test('tcp-echo', async (t) => {
  const socket = net.connect(await serving(t, 'tcp-echo'), '127.0.0.1').end('hello')
  const [echo] = await Promise.all([readAll(socket), once(socket, 'close')])
  t.is(`${echo}`, 'hello')
})

test('udp-responder', async (t) => {
  const udp = new Udp().connect({ host: '127.0.0.1', port: Number(await serving(t, 'udp-responder')) })
  udp.send('hello')
  t.is(`${(await calledBack((done) => udp.recvStart(done)))[1]}`, 'HELLO')
  udp.close()
})

test('cat', async (t) => {
  const { stdout } = await runNode(['examples/cat.mjs', 'LICENSE', 'package-lock.json'])
  t.is(stdout, ['LICENSE', 'package-lock.json'].map((name) => readFileSync(root + name, 'utf8')).join(''))
})

test(
  'piped-child',
  async (t) => {
    const { code, stdout } = await runNode(['examples/piped-child.mjs', 'b', 'c', 'a'])
    t.deepEqual([code, stdout.split(/\r?\n/)], [0, ['a', 'b', 'c', '']])
  },
  { skip: withoutProgram('sort') },
)

test(
  'terminal',
  async (t) => {
    const child = Process.spawn({
      file: process.execPath,
      args: ['examples/terminal.mjs'],
      cwd: root,
      pty: { columns: 90, rows: 20 },
    })
    let screen = ''
    for await (const chunk of child.pty) {
      screen += chunk
      if (screen.endsWith('\n')) child.pty.write(screen.includes('61') ? 'q' : 'a')
    }
    t.is(screen, '90x20. Press keys; q quits.\r\n61\r\n')
    await closed(child, child.pty)
  },
  { skip: onWindows('there is no pseudo-terminal') },
)

test(
  'countdown, in Rust alone',
  async (t) => {
    // The first run compiles the crate and all that it depends on.
    const timeout = 600_000
    t.timeout(timeout)
    const args = ['run', '--quiet', '-p', 'uvium', '--example', 'countdown']
    const { stdout } = await runNode(args, { command: 'cargo', timeout })
    t.is(stdout, '3\n2\n1\nOk(5050)\n')
  },
  { skip: withoutProgram('cargo') || onMusl(HOST_ONLY) || onEmulator(HOST_ONLY) },
)

test(
  'reuse-port',
  async (t) => {
    const [port, threads] = [await serving(t, 'reuse-port', '0', '2'), new Set()]
    for (let tries = 0; tries < 100 && threads.size < 2; tries++) {
      const socket = net.connect(port, '127.0.0.1').end('GET / HTTP/1.0\r\n\r\n')
      const [answer] = await Promise.all([readAll(socket), once(socket, 'close')])
      threads.add(/thread \d+/.exec(answer)[0])
    }
    t.is(threads.size, 2)
  },
  { skip: unlessLinux('the kernel spreads connections over the sockets of a port') },
)
