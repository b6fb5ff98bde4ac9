import nodeDns from 'node:dns'
import { promisify } from 'node:util'
import { Loop } from 'uvium'
import dns from 'uvium/dns'
import promises from 'uvium/dns/promises'
import { test } from '../support/test.mjs'

test("exports what Node's modules do", (t) => {
  t.deepEqual(Object.keys(dns).sort(), Object.keys(nodeDns).sort())
  t.deepEqual(Object.keys(promises).sort(), Object.keys(nodeDns.promises).sort())
  t.is(dns.promises, promises)
})

test("lookups give Node's answers", async (t) => {
  for (const [name, ...args] of [
    ['lookup', 'localhost', { all: true, order: 'ipv4first' }],
    ['lookup', 'localhost', 4],
    ['lookup', '::1'],
    ['lookupService', '127.0.0.1', 22],
  ]) {
    t.deepEqual(await promises[name](...args), await nodeDns.promises[name](...args))
    t.deepEqual(await promisify(dns[name])(...args), await promisify(nodeDns[name])(...args))
  }
})

test("errors are Node's", async (t) => {
  // The resolver refuses an empty label before it sends anything.
  const failure = (module) => module.lookup('empty..label').catch((error) => ({ ...error, message: error.message }))
  t.deepEqual(await failure(promises), await failure(nodeDns.promises))
  t.throws(() => dns.lookup('localhost', 5, () => {}), { code: 'ERR_INVALID_ARG_VALUE' })
  t.throws(() => dns.lookupService('127.0.0.1', 70_000, () => {}), { code: 'ERR_SOCKET_BAD_PORT' })
})

test('the resolver follows setServers', (t) => {
  dns.setServers(['127.0.0.1:5300'])
  t.deepEqual([dns.getServers(), promises.getServers()], [['127.0.0.1:5300'], ['127.0.0.1:5300']])
})

test('lookups run on our pool, in both forms', async (t) => {
  const answers = [promises.lookup('localhost'), promisify(dns.lookup)('localhost'), promises.lookupService('::1', 22)]
  t.deepEqual(
    Loop.default()
      .dump()
      .map(({ type }) => type)
      .sort(),
    ['getaddrinfo', 'getaddrinfo', 'getnameinfo'],
  )
  await Promise.allSettled(answers)
})

test('a name that is too long is refused as by Node', async (t) => {
  // One label of either length is refused before anything is sent.
  for (const length of [255, 256]) {
    const failure = (module) => module.lookup('a'.repeat(length)).catch((error) => ({ ...error }))
    t.deepEqual(await failure(promises), await failure(nodeDns.promises))
  }
})
