// A UDP echo server on the API that the argument names. Prints its port.
const api = process.argv[2]
const host = '127.0.0.1'

if (api === 'Udp') {
  const { Udp } = require('uvium')
  const socket = new Udp().bind({ host, port: 0 })
  socket.recvStart((_error, data, sender) => socket.send(data, sender))
  console.log(String(socket.getsockname().port))
} else if (api === 'Bun.udpSocket') {
  const socket = { data: (self, data, port, address) => self.send(data, port, address), error() {} }
  Bun.udpSocket({ hostname: host, socket }).then(({ port }) => console.log(String(port)))
} else {
  const socket = require(api).createSocket('udp4')
  socket.on('message', (data, { port, address }) => socket.send(data, port, address))
  socket.bind(0, host, () => console.log(String(socket.address().port)))
}
