import { execFile } from 'node:child_process'
import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import fs from 'node:fs'
import { connect, createServer } from 'node:net'
import { devNull } from 'node:os'
import { promisify } from 'node:util'
import sinon from 'sinon'
import { portOf, textOf } from './support.mjs'

// Before any I/O, so that nothing of it can have been loaded yet.
const clock = sinon.useFakeTimers({ toNotFake: ['nextTick', 'queueMicrotask'] })
sinon.stub(fs, 'readFileSync').returns('not what is on the disk')
console.log((await promisify(fs.readFile)(devNull)).length, (await fs.promises.stat('/')).isDirectory())
console.log(
  (await lookup('localhost', 4)).address,
  (await promisify(execFile)(process.execPath, ['-p', '"child"'])).stdout.trim(),
)
const server = createServer((socket) => socket.end('socket'))
console.log(await textOf(connect(await portOf(server), '127.0.0.1')))
await once(server.close(), 'close')
console.log(clock.countTimers(), fs.readFileSync.callCount)

const write = sinon.stub(fs, 'write').yields(new Error('disk full'))
await promisify(fs.writeFile)(devNull, 'x').catch(({ message }) => console.log(message, write.callCount))
sinon.restore()
