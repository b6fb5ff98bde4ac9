// Each worker takes one datagram of a burst and closes. None may take another's with it.
import cluster from 'node:cluster'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'

const socket = createSocket('udp4')
if (cluster.isWorker) {
  socket.bind(0, '127.0.0.1', () => {
    // Blocks, so that the whole burst is there at the first read.
    process.send(socket.address().port)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200)
  })
  socket.on('message', () => socket.close(() => cluster.worker.disconnect()))
} else {
  const workers = [1, 2].map(() => cluster.fork())
  const [[port]] = await Promise.all(workers.map((worker) => once(worker, 'message')))
  for (const text of ['a', 'b']) socket.send(text, port, '127.0.0.1')
  await Promise.all(workers.map((worker) => once(worker, 'exit')))
  socket.close()
}
