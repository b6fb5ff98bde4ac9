// Answers every request with a little JSON. Prints its port.
const server = require('node:http').createServer((_request, response) => {
  response.setHeader('Content-Type', 'application/json')
  response.end(JSON.stringify({ hello: 'world' }))
})
server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
