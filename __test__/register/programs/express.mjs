import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import express from 'express'
import { printLibuvHandles } from './support.mjs'

const app = express().use(express.static(import.meta.dirname))
app.post('/double', express.json(), (request, response) => response.json(request.body.n * 2))
const server = app.listen(0, '127.0.0.1')
await once(server, 'listening')
const ask = async (path, init) => (await fetch(`http://127.0.0.1:${server.address().port}${path}`, init)).text()

assert.equal(
  await ask('/double', { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"n":21}' }),
  '42',
)
assert.equal(await ask('/express.mjs'), readFileSync(import.meta.filename, 'utf8'))
assert.equal(await ask('/express.mjs', { headers: { range: 'bytes=7-12' } }), 'assert')
printLibuvHandles()
// Packages such as supertest close a server only if it has this.
if (server._handle) server.close()
