import assert from 'node:assert/strict'
import { spawn } from 'child_process'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { watch } from 'node:fs'
import { createServer as createHttpServer, get } from 'http'
import { connect, createServer, Socket } from 'node:net'
import { portOf, printLibuvHandles, textOf } from './support.mjs'

const echo = createServer((peer) => peer.pipe(peer))
const socket = connect(await portOf(echo), '127.0.0.1')
socket.write('tcp')
assert.equal(`${await once(socket, 'data')}`, 'tcp')
assert.ok(socket instanceof Socket)

const udp = createSocket('udp4').bind(0, '127.0.0.1')
await once(udp, 'listening')
udp.send('udp', udp.address().port, '127.0.0.1')
assert.equal(`${(await once(udp, 'message'))[0]}`, 'udp')

const child = spawn(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)'])
child.stdin.write('child')
assert.equal(`${await once(child.stdout, 'data')}`, 'child')

// Last, since an idle connection lasts only a few seconds.
const web = createHttpServer((_request, response) => response.end('http'))
const url = `http://127.0.0.1:${await portOf(web)}/`
assert.equal(await textOf((await once(get(url), 'response'))[0]), 'http')
assert.equal(await (await fetch(url)).text(), 'http')

const watcher = watch(import.meta.dirname)

printLibuvHandles()
for (const server of [echo, web, udp, watcher]) server.close()
socket.end()
child.stdin.end()
web.closeAllConnections()
