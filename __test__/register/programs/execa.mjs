import assert from 'node:assert/strict'
import { execa, execaSync } from 'execa'
import { printLibuvHandles } from './support.mjs'

const node = (source, ...args) => [process.execPath, ['-e', source, ...args]]
const COPY = 'process.stdin.pipe(process.stdout)'

const waiting = execa(...node(COPY), { killSignal: 'SIGINT' })
assert.equal((await execa(...node(COPY), { input: 'a\n' }).pipe(...node(COPY))).stdout, 'a')
assert.equal(execaSync(...node('console.log(process.argv[1])', '$HOME')).stdout, '$HOME')
await assert.rejects(execa(...node('console.error(`no`), process.exitCode = 3')), { exitCode: 3, stderr: 'no' })
// On Windows execa hands what it cannot find to cmd.exe.
await assert.rejects(execa('/no/such/program'), process.platform === 'win32' ? { failed: true } : { code: 'ENOENT' })
printLibuvHandles()
waiting.kill()
await assert.rejects(waiting, { signal: 'SIGINT' })
