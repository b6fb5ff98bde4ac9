// What the sweep's contenders share, and how one is started.
import { fork } from 'node:child_process'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { inBench, RUNTIMES } from '../harness/processes.mjs'

const REGISTER = fileURLToPath(import.meta.resolve('uvium/register'))
const RESPONSE = 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello'

export async function setUpStage() {
  const folder = mkdtempSync(join(tmpdir(), 'uvium-sweep-'))
  // Cheap, so that the client is what is measured. Each request is small enough to arrive whole.
  const server = createServer((socket) => socket.on('data', () => socket.write(RESPONSE)).on('error', () => {}))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const echo = createSocket('udp4', (message, { port, address }) => echo.send(message, port, address))
  await once(echo.bind(0, '127.0.0.1'), 'listening')
  const env = {
    ...process.env,
    NODE_OPTIONS: undefined,
    SWEEP_ECHO_PORT: echo.address().port,
    SWEEP_URL: `http://127.0.0.1:${server.address().port}/`,
  }

  function start(runtime, isRegistered) {
    const child = fork(inBench('sweep/contender.cjs'), {
      execPath: RUNTIMES[runtime],
      execArgv: isRegistered ? ['--import', REGISTER] : [],
      cwd: mkdtempSync(join(folder, 'contender-')),
      env,
    })
    const exited = once(child, 'exit')
    const failure = async (name) => Promise.reject(new Error(`${name} ended with ${await exited}`))
    return {
      rate(name, milliseconds) {
        child.send({ name, milliseconds })
        return Promise.race([once(child, 'message').then(([rate]) => rate), failure(name)])
      },
      stop: () => (child.kill(), exited),
    }
  }

  function tearDown() {
    server.close()
    echo.close()
    rmSync(folder, { recursive: true })
  }
  return { start, tearDown }
}
