// What a program can tell of the children that uvium starts.
import { join } from 'node:path'
import { alike } from '../support/alike.mjs'
import { onWindows, withoutProgram } from '../support/platform.mjs'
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
