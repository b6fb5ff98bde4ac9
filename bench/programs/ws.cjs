// Sends every message back. Prints its port.
const { WebSocketServer } = require('ws')
const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }, () => console.log(String(server.address().port)))
server.on('connection', (peer) => peer.on('message', (message) => peer.send(message)).on('error', () => {}))
