// The limit: answers each read with the same bytes, on raw handles, and does no HTTP at all. Prints its port.
const { Tcp } = require('uvium')

const head = ['HTTP/1.1 200 OK', 'Content-Type: application/json', `Date: ${new Date().toUTCString()}`]
const tail = ['Connection: keep-alive', 'Keep-Alive: timeout=5', 'Content-Length: 17', '', '{"hello":"world"}']
const response = Buffer.from([...head, ...tail].join('\r\n'))

const server = new Tcp().bind({ host: '127.0.0.1', port: 0 }).listen(() => {
  const client = server.accept().nodelay(true)
  client.readStart((_error, chunk) => (chunk ? client.write(response) : client.close()))
})
console.log(String(server.getsockname().port))
