import assert from 'node:assert/strict'
import { createHook } from 'node:async_hooks'
import fs from 'fs-extra'

let requests = 0
createHook({ init: (_id, type) => (requests += type === 'FSREQCALLBACK' || type === 'FSREQPROMISE') }).enable()
process.chdir(process.argv[2])
await fs.outputJson('a/b/c.json', { n: 1 })
await fs.ensureSymlink('a/b/c.json', 'a/link')
await fs.copy('a', 'copy')
await fs.move('copy', 'moved/here')
await fs.emptyDir('a')
assert.deepEqual(await fs.readJson('moved/here/link'), { n: 1 })
assert.deepEqual(await Promise.all(['copy', 'a/b', 'a'].map((path) => fs.pathExists(path))), [false, false, true])
await assert.rejects(fs.readJson('a/missing'), { code: 'ENOENT' })
console.log(String(requests))
