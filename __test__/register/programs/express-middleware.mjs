import { createServer } from 'node:http'
import { gunzipSync } from 'node:zlib'
import compression from 'compression'
import express from 'express'
import morgan from 'morgan'
import multer from 'multer'
import { digest, expectEngine, portOf, printAnswer } from './support.mjs'

const logged = []
const stream = { write: (line) => logged.push(line) }
const app = express()
  .set('env', 'production')
  .use(morgan(':remote-addr :method :url HTTP/:http-version :status :res[content-length]', { stream }))
  .use(compression())
  .use(express.static(import.meta.dirname))
  .get('/text', (_request, response) => response.send('some text '.repeat(50_000)))
  .post('/upload', multer().single('file'), ({ body, file }, response) => {
    response.json({ ...body, name: file.originalname, size: file.size, digest: digest(file.buffer) })
  })
const server = createServer(app)
const port = await portOf(server)

const gzip = { headers: { 'accept-encoding': 'gzip' }, decode: gunzipSync }
const part = (about, content) => `--cut\r\nContent-Disposition: form-data; ${about}\r\n\r\n${content}\r\n`
const form = `${part('name="note"', 'é')}${part('name="file"; filename="a.txt"', 'ab'.repeat(1e6))}--cut--\r\n`
for (const options of [
  { path: '/text' },
  { path: '/text', ...gzip },
  { path: '/text', method: 'HEAD' },
  { path: '/support.mjs' },
  { path: '/support.mjs', ...gzip },
  { path: '/support.mjs', headers: { range: 'bytes=7-99' } },
  { path: '/support.mjs', headers: { range: 'bytes=999999-' } },
  { path: '/support.mjs', headers: { 'if-none-match': '*' } },
  { path: '/missing' },
  { path: '/upload', method: 'POST', headers: { 'content-type': 'multipart/form-data; boundary=cut' }, body: form },
]) {
  await printAnswer(port, options)
}
server.close(() => console.log(logged.join('')))
await expectEngine()
