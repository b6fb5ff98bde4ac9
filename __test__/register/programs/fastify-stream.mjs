import { Readable } from 'node:stream'
import Fastify from 'fastify'
import { expectEngine, printAnswer } from './support.mjs'

function* lines(count) {
  for (let index = 0; index < count; index++) yield `${index} `.repeat(1000)
}

const app = Fastify()
  .addHook('onResponse', async ({ url }, { statusCode }) => void finished.push(`${url} ${statusCode}`))
  .get('/:count', ({ params }, reply) => reply.type('text/plain').send(Readable.from(lines(params.count))))
const finished = []
await app.listen({ host: '127.0.0.1', port: 0 })
for (const path of ['/0', '/1', '/3000']) await printAnswer(app.server.address().port, { path })
await app.close()
console.log(finished)
await expectEngine()
