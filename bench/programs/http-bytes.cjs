// GET /N answers with N pieces of 64 KiB, and PUT with the size of its body. Prints its port.
const { Readable } = require('node:stream')

const piece = Buffer.alloc(64 * 1024, 'x')
const server = require('node:http').createServer((request, response) => {
  let size = 0
  const count = Number(request.url.slice(1))
  if (request.method === 'PUT')
    request.on('data', ({ length }) => (size += length)).on('end', () => response.end(`${size}`))
  else if (count === 1) response.end(piece)
  else Readable.from(Array(count).fill(piece)).pipe(response)
})
server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
