// Answers every request with a short text, on the module that the argument names. Prints its port.
const server = require(process.argv[2]).createServer((_request, response) => {
  response.setHeader('content-type', 'text/plain')
  response.end('Hello, world')
})
server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
