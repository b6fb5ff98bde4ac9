import assert from 'node:assert/strict'
import { execa, execaSync } from 'execa'
import { printLibuvHandles } from './support.mjs'

const waiting = execa('cat', { killSignal: 'SIGINT' })
assert.equal((await execa('sort', { input: 'b\na\n' }).pipe('head', ['-1'])).stdout, 'a')
assert.equal(execaSync('echo', ['$HOME']).stdout, '$HOME')
await assert.rejects(execa('sh', ['-c', 'echo no >&2; exit 3']), { exitCode: 3, stderr: 'no' })
await assert.rejects(execa('/no/such/program'), { code: 'ENOENT' })
printLibuvHandles()
waiting.kill()
await assert.rejects(waiting, { signal: 'SIGINT' })
