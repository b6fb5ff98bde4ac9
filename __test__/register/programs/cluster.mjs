import assert from 'node:assert/strict'
import cluster from 'node:cluster'
import { once } from 'node:events'
import { createServer, get } from 'node:http'
import { textOf } from './support.mjs'

if (cluster.isWorker) {
  createServer((_request, response) => response.end(`${cluster.worker.id}`)).listen(0, '127.0.0.1')
} else {
  cluster.schedulingPolicy = cluster.SCHED_RR
  const [[{ port }]] = await Promise.all([1, 2].map(() => once(cluster.fork(), 'listening')))
  const ask = async () => textOf((await once(get({ host: '127.0.0.1', port, agent: false }), 'response'))[0])
  assert.deepEqual([await ask(), await ask()].sort(), ['1', '2'])
  cluster.disconnect()
}
