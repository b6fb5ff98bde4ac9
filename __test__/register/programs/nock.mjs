import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import nock from 'nock'
import { portOf, textOf } from './support.mjs'

// nock needs this, and Node 20 lacks it.
Promise.withResolvers ??= () => {
  const parts = {}
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }))
  return parts
}

const server = http.createServer((_request, response) => response.end('real'))
const port = await portOf(server.on('connection', () => console.log('the server was reached')))
const ask = (module, url) =>
  once(module.get(url, { agent: false }), 'response').then(
    ([response]) => textOf(response).then((text) => text.replaceAll(port, 'PORT')),
    ({ code }) => code,
  )

nock.disableNetConnect()
nock(`http://127.0.0.1:${port}`).get('/').reply(200, 'mocked')
console.log(await ask(http, `http://127.0.0.1:${port}/`))
console.log(await ask(http, `http://127.0.0.1:${port}/other`), await ask(https, `https://127.0.0.1:${port}/`))
nock.cleanAll()
nock.enableNetConnect()
console.log(await ask(http, `http://127.0.0.1:${port}/`))
server.close()
