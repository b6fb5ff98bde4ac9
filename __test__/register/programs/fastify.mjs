import assert from 'node:assert/strict'
import Fastify from 'fastify'
import { printLibuvHandles } from './support.mjs'

const app = Fastify({ bodyLimit: 2 ** 22 }).post('/', async ({ ip, body }) => ({ ip, length: body.length }))
const url = await app.listen({ host: '127.0.0.1', port: 0 })
const response = await fetch(url, { method: 'POST', body: 'x'.repeat(3_000_000) })
assert.deepEqual(await response.json(), { ip: '127.0.0.1', length: 3_000_000 })
printLibuvHandles()
await app.close()
