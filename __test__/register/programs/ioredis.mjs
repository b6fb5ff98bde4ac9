import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { Redis } from 'ioredis'
import { printLibuvHandles } from './support.mjs'

const [redis, subscriber] = [0, 1].map(() => new Redis({ host: '127.0.0.1', port: Number(process.argv[2]) }))
await redis.flushall()
const counts = await Promise.all(Array.from({ length: 1000 }, () => redis.incr('count')))
assert.ok(counts.every((count, index) => count === index + 1))
const blob = randomBytes(5_000_000)
await redis.set('blob', blob)
assert.ok((await redis.getBuffer('blob')).equals(blob))

await subscriber.subscribe('news')
const [news] = await Promise.all([once(subscriber, 'message'), redis.publish('news', 'hello')])
assert.deepEqual(news, ['news', 'hello'])
await Promise.all([once(subscriber, 'ready'), redis.client('KILL', 'TYPE', 'pubsub')])
printLibuvHandles()
await Promise.all([redis.quit(), subscriber.quit()])
