// Work that outlasts what it was begun on, or could go on without end.
import fs from 'node:fs'
import { join } from 'node:path'
import { fs as ours, Process } from 'uvium'
import { onWindows, unlessLinux, withoutSymlinks } from '../support/platform.mjs'
import { calledBack, closed, linesOf, runScript, scratch, test } from '../support/test.mjs'

const SIZE = 5 * 2 ** 20

test(
  'the rest of a write does not reach the file that gets its descriptor next',
  async (t) => {
    const script = async ({ fs: { promises } }, folder, size) => {
      const { openSync, statSync } = require('node:fs')
      const fd = openSync(`${folder}/first`, 'w')
      const [count, , next] = await Promise.all([
        promises.write(fd, Buffer.alloc(size), 0),
        promises.close(fd),
        promises.open(`${folder}/next`, 'w'),
      ])
      console.log(next === fd, count === statSync(`${folder}/first`).size, statSync(`${folder}/next`).size)
    }
    const env = { ...process.env, UV_THREADPOOL_SIZE: '1' }
    t.deepEqual(await linesOf(script, { args: [scratch(t), SIZE], env }), ['true true 0'])
  },
  { skip: onWindows('numbers are given out in another order') },
)

test("a large write from a listener for 'exit' is finished, on a loop that is made only then", async (t) => {
  const path = join(scratch(t), 'file')
  const script = (uvium, file, size) => {
    process.on('exit', () => uvium.fs.write(require('node:fs').openSync(file, 'w'), Buffer.alloc(size), 0, () => {}))
    process.exit()
  }
  await runScript(script, { args: [path, SIZE] })
  t.is(fs.statSync(path).size, SIZE)
})

for (const [name, prepare] of Object.entries({
  'without listeners for it': `process.removeAllListeners('exit')`,
  'that its first listener cuts short': `process.prependListener('exit', () => process.exit())`,
})) {
  test(`a large write at a position is finished at an exit ${name}`, async (t) => {
    const path = join(scratch(t), 'file')
    const script = `(uvium, file, size) => {
      const fd = require('node:fs').openSync(file, 'w')
      for (let count = 0; count < 200; count++) uvium.fs.fsync(fd, () => {})
      uvium.fs.write(fd, Buffer.alloc(size), 1, () => {})
      ${prepare}
      process.exit()
    }`
    await runScript(script, { args: [path, SIZE] })
    t.is(fs.statSync(path).size, SIZE + 1)
  })
}

test(
  'a write that waits for a terminal fails when its child has gone',
  async (t) => {
    const child = Process.spawn({ file: 'sh', args: ['-c', 'read line'], pty: {} })
    const [error] = await calledBack((done) => child.pty.write('a line\n'.repeat(100_000), done))
    t.is(error?.code, 'EIO')
    await closed(child, child.pty)
  },
  { skip: unlessLinux('its terminals say EAGAIN then') },
)

test(
  'a listing does not enter links that make a cycle',
  (t) => {
    const folder = scratch(t)
    for (const name of 'ab') fs.symlinkSync('.', join(folder, name))
    t.deepEqual(
      ours.scandir(folder, { recursive: true, followSymlinks: true }).map(({ name }) => name),
      ['a', 'b'],
    )
  },
  { skip: withoutSymlinks },
)
