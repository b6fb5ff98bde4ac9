import assert from 'node:assert/strict'
import { createServer } from 'node:http'
import { Pool } from 'undici'
import { portOf, printLibuvHandles } from './support.mjs'

const server = createServer((request, response) => response.end(request.url))
const pool = new Pool(`http://127.0.0.1:${await portOf(server)}`, { connections: 4, pipelining: 8 })
const paths = Array.from({ length: 300 }, (_, index) => `/${index}`)
const ask = async (path) => (await pool.request({ method: 'GET', path })).body.text()
assert.deepEqual(await Promise.all(paths.map(ask)), paths)
printLibuvHandles()
await pool.close()
server.close()
