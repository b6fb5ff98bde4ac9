import { join } from 'node:path'
import { isWindows } from '../support/platform.mjs'
import { hasNamespaces, IN_OWN_NETWORK, runNode, scratch, test } from '../support/test.mjs'

const CALLS = 8000
const PROGRAM = join(import.meta.dirname, 'random-calls.cjs')
const { command, flags } = hasNamespaces ? IN_OWN_NETWORK : { command: process.execPath, flags: [] }

for (const seed of [1, 2, 3]) {
  test(`wrong and extreme arguments in a random order give only clear errors (seed ${seed})`, async (t) => {
    const [args, cwd] = [['--no-warnings', PROGRAM, seed, CALLS], scratch(t)]
    // The limit keeps a wrong length from making a huge file.
    const limited = ['-c', 'ulimit -f 8192 && exec "$0" "$@"', command, ...flags, ...args]
    const { stdout, ...ending } = await (isWindows ? runNode(args, { cwd }) : runNode(limited, { command: 'sh', cwd }))
    t.deepEqual(ending, { code: 0, signal: null, stderr: '' })
    const { calls, refused, unclear } = JSON.parse(stdout)
    t.deepEqual([calls, unclear], [CALLS, []])
    t.true(refused > CALLS / 10 && refused < CALLS * 0.8, `${refused} were refused`)
  })
}
