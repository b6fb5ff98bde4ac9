// One server on every core: each Worker has a loop of its own, and the kernel spreads connections over them.
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { isMainThread, parentPort, threadId, Worker, workerData } from 'node:worker_threads'
import { createServer } from 'uvium/http'

if (isMainThread) {
  const start = async (port) => (await once(new Worker(import.meta.filename, { workerData: port }), 'message'))[0]
  const [port, count] = [await start(Number(process.argv[2] ?? 0)), Number(process.argv[3] ?? availableParallelism())]
  await Promise.all(Array.from({ length: count - 1 }, () => start(port)))
  console.log(port)
} else {
  const server = createServer((_request, response) => response.end(`thread ${threadId}\n`))
  server.listen({ host: '127.0.0.1', port: workerData, reusePort: true }, () => {
    parentPort.postMessage(server.address().port)
  })
}
