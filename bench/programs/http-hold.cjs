// usage: PORT COUNT REQUEST. Makes one request on each of many connections, prints a line, and keeps them open.
const { once } = require('node:events')
const { connect } = require('node:net')

const [port, count, request] = process.argv.slice(2)
async function open() {
  for (let index = 0; index < count / 50; index++) {
    const socket = connect(port, '127.0.0.1').on('end', () => process.exit(1))
    socket.write(request)
    await once(socket, 'data')
  }
}
Promise.all(Array.from({ length: 50 }, open)).then(() => console.log('ready'))
