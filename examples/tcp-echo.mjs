// Sends back whatever it receives. Try it with: nc 127.0.0.1 PORT
import { Tcp } from 'uvium'

const server = new Tcp().bind({ host: '127.0.0.1', port: 0 })
server.listen(async () => {
  const client = server.accept()
  try {
    // Waiting for each write keeps a client that never reads from filling our memory.
    for await (const chunk of client) await new Promise((written) => client.write(chunk, written))
  } catch (error) {
    console.error(error.message)
  }
  client.close()
})
console.log(`${server.getsockname().port}`)
