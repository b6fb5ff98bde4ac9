// Answers each datagram in capitals. Try it with: nc -u 127.0.0.1 PORT
import { Udp } from 'uvium'

const socket = new Udp().bind({ host: '127.0.0.1', port: 0 })
socket.recvStart((error, data, sender) => {
  if (error) console.error(error.message)
  else socket.send(data.toString().toUpperCase(), sender)
})
console.log(`${socket.getsockname().port}`)
