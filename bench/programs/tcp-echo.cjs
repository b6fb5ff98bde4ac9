// An echo server on the API that the argument names. Prints its port.
const api = process.argv[2]
const host = '127.0.0.1'

if (api === 'Tcp') {
  const { Tcp } = require('uvium')
  const server = new Tcp().bind({ host, port: 0 })
  server.listen(511, () => {
    const client = server.accept().nodelay(true)
    client.readStart((_error, chunk) => (chunk ? client.write(chunk) : client.close()))
  })
  console.log(String(server.getsockname().port))
} else if (api === 'Bun.listen') {
  const socket = { open: (client) => client.setNoDelay(true), data: (client, chunk) => client.write(chunk), error() {} }
  console.log(String(Bun.listen({ hostname: host, port: 0, socket }).port))
} else {
  const server = require(api).createServer({ noDelay: true }, (socket) => {
    socket.on('data', (chunk) => socket.write(chunk) || socket.pause())
    socket.on('drain', () => socket.resume())
    socket.on('error', () => {})
  })
  server.listen(0, host, () => console.log(String(server.address().port)))
}
