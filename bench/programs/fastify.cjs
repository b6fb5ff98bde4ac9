// Prints its port.
const app = require('fastify')()
app.get('/', (_request, reply) => void reply.send({ hello: 'world' }))
app.post('/', ({ body }, reply) => void reply.send({ count: body.items.length }))
app.listen({ host: '127.0.0.1', port: 0 }, () => console.log(String(app.server.address().port)))
